//! A table as a front end has read it.

use crate::wording::Wording;
use indexmap::IndexMap;
use krigrad_gp::criterion::Validation;
use krigrad_gp::{Data, Fit};

/// The key, in a model's metadata, of a JSON list of names.
const DATE_INPUTS: &str = "date_inputs";

/// The rows that a model is fitted to.
pub struct Observations {
    /// Their inputs and outputs.
    pub data: Data,
    /// How they are held out.
    pub scoring: Scoring,
    /// Where they come from.
    pub origin: Origin,
}

/// What is held out together, and what each row weighs. The default is leave-one-out with equal weights.
#[derive(Clone, Default)]
pub struct Scoring {
    /// How many random folds there are.
    pub folds: Option<usize>,
    /// Their seed.
    pub seed: u64,
    /// A held-out row also hides the rows within this distance.
    pub buffer: Option<f64>,
    /// For each row, a number that the others of its group share.
    pub groups: Option<Vec<usize>>,
    /// For each row.
    pub weights: Option<Vec<f64>>,
}

/// What the user knows of a table, and its numbers do not say.
#[derive(Clone)]
pub struct Origin {
    /// How its rows are named.
    pub wording: Wording,
    /// The name of its file.
    pub source: Option<String>,
    /// How a command that fits it begins.
    pub command: String,
    /// The inputs that are dates, in days.
    pub dates: Vec<String>,
    /// Those that are times of day or durations, in days.
    pub times: Vec<String>,
    /// The role of each column that is neither input nor target.
    pub other_columns: IndexMap<String, String>,
    /// The text columns that are not used, and could be categories.
    pub possible_categories: Vec<String>,
    /// What was noticed in reading it.
    pub warnings: Vec<String>,
}

impl Observations {
    pub(crate) fn select(&self, rows: &[usize]) -> Self {
        let Scoring {
            groups, weights, ..
        } = &self.scoring;
        Self {
            data: self.data.select(rows),
            scoring: Scoring {
                groups: groups.as_ref().map(|groups| select(groups, rows)),
                weights: weights.as_ref().map(|weights| select(weights, rows)),
                ..self.scoring
            },
            origin: Origin {
                wording: self.origin.wording.select(rows.iter().copied()),
                ..self.origin.clone()
            },
        }
    }
}

fn select<T: Copy>(values: &[T], rows: &[usize]) -> Vec<T> {
    rows.iter().map(|&row| values[row]).collect()
}

impl Scoring {
    pub(crate) fn is_default(&self) -> bool {
        self.folds.is_none()
            && self.buffer.is_none()
            && self.groups.is_none()
            && self.weights.is_none()
    }

    /// As the library takes it.
    pub fn validation(&self) -> Validation {
        let mut validation = match (&self.groups, self.folds) {
            (Some(groups), _) => Validation::groups(groups),
            (None, Some(count)) => Validation::folds(count, self.seed),
            (None, None) => Validation::default(),
        };
        if let Some(radius) = self.buffer {
            validation = validation.buffer(radius);
        }
        match &self.weights {
            Some(weights) => validation.weights(weights.iter().copied()),
            None => validation,
        }
    }
}

impl Origin {
    /// Of a table that has nothing but its numbers.
    pub fn new(wording: Wording) -> Self {
        Self {
            wording,
            source: None,
            command: String::new(),
            dates: Vec::new(),
            times: Vec::new(),
            other_columns: IndexMap::new(),
            possible_categories: Vec::new(),
            warnings: Vec::new(),
        }
    }
}

/// Notes in a model which inputs are `dates`, so that either front end reads new rows in the same way.
pub fn record_date_inputs(fit: &mut Fit, dates: &[String]) {
    if !dates.is_empty() {
        fit.metadata_mut()
            .insert(DATE_INPUTS.into(), serde_json::json!(dates).to_string());
    }
}

/// Those that [`record_date_inputs`] noted.
pub fn date_inputs(fit: &Fit) -> Vec<String> {
    let json = fit.metadata().get(DATE_INPUTS);
    json.and_then(|json| serde_json::from_str(json).ok())
        .unwrap_or_default()
}
