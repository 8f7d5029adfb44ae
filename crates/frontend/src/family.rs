//! Outputs that are not normal, as a user gives them: the family, the labels of two classes, and the sides of censoring.

use crate::dialect::{Dialect, quoted};
use crate::levels::Category;
use crate::wording::Wording;
use krigrad_gp::internal::{Declared, Program, recorded_family};
use krigrad_gp::ndarray::Array1;
use krigrad_gp::{Censoring, Error, Family, Result};
use serde::Deserialize;

/// The distribution of the outputs.
#[derive(Clone, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum FamilySetting {
    /// A built-in one.
    Name(String),
    /// A log density as text.
    Formula {
        /// In y and f.
        text: String,
        /// Those that it may use.
        parameters: Vec<Declared>,
    },
    /// A log density that was recorded.
    Recorded(Program),
}

impl FamilySetting {
    /// What it describes.
    pub fn family(&self, dialect: &dyn Dialect) -> Result<Family> {
        let (setting, family) = match self {
            Self::Name(name) => ("family", name.to_lowercase().parse()),
            Self::Formula { text, parameters } => (
                "log_density",
                Family::formula(text, parameters.iter().map(Declared::spec)),
            ),
            Self::Recorded(program) => ("family", recorded_family(program)),
        };
        family.map_err(|error| Error::Invalid(format!("{}: {error}", dialect.setting(setting))))
    }
}

/// An output of two labels, as 0 and 1.
pub struct Classes {
    /// The later in sorted order is the event.
    pub labels: [String; 2],
    /// 1 for each row that has the event.
    pub events: Array1<f64>,
}

impl Classes {
    /// From each row's label in the column `name`. There is at least one.
    pub fn new(name: &str, labels: &[String], wording: &Wording) -> Result<Self> {
        let Category { levels, codes } = Category::new(labels);
        if let [only] = &levels[..] {
            refuse!(
                "`{name}` has only one class, {}, so there is nothing to fit",
                quoted(only)
            );
        }
        if let [first, second] = &levels[..] {
            return Ok(Self {
                labels: [first.clone(), second.clone()],
                events: codes.into(),
            });
        }
        let mut counts = vec![0; levels.len()];
        for &code in &codes {
            counts[code as usize] += 1;
        }
        let mut commonest = Vec::from_iter(0..levels.len());
        commonest.sort_by_key(|&level| std::cmp::Reverse(counts[level]));
        let is_other = |&code: &f64| !commonest[..2].contains(&(code as usize));
        let row = codes
            .iter()
            .position(is_other)
            .expect("there is a third level");
        refuse!(
            "{}: `{name}` is {}, beside {} and {}; the bernoulli family takes two classes, and there are {}",
            wording.name(row),
            quoted(&levels[codes[row] as usize]),
            quoted(&levels[commonest[0]]),
            quoted(&levels[commonest[1]]),
            levels.len()
        )
    }
}

/// From each row's `left`, `right` or `no`.
pub fn censoring(labels: &[String], wording: &Wording) -> Result<Vec<Censoring>> {
    let side = |(row, label): (usize, &String)| match label.trim().to_lowercase().as_str() {
        "no" | "none" => Ok(Censoring::No),
        "left" => Ok(Censoring::Left),
        "right" => Ok(Censoring::Right),
        _ => refuse!(
            "{}: {} has {}; it takes `left` if the true value is at most the output, `right` if it is at least that, or `no`",
            wording.name(row),
            wording.dialect.setting("censored"),
            if label.is_empty() {
                "no value".into()
            } else {
                quoted(label)
            }
        ),
    };
    labels.iter().enumerate().map(side).collect()
}
