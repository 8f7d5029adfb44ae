//! A table as a front end has read it.

use crate::wording::Wording;
use indexmap::IndexMap;
use krigrad_gp::criterion::Validation;
use krigrad_gp::internal::{DetailKind, detail_kind};
use krigrad_gp::{Data, Fit};

/// The key, in a model's metadata, of a JSON list of names.
const DATE_INPUTS: &str = "date_inputs";
/// That of such a list of the two classes, and that of the name of the column of trials or exposures.
const CLASSES: &str = "classes";
const SIZE_COLUMN: &str = "size_column";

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
    /// The labels of the outputs 0 and 1, if they had any.
    pub classes: Option<[String; 2]>,
    /// The name of the column of trials or exposures.
    pub size_column: Option<String>,
    /// The inputs that are times of day or durations, in days.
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
            classes: None,
            size_column: None,
            times: Vec::new(),
            other_columns: IndexMap::new(),
            possible_categories: Vec::new(),
            warnings: Vec::new(),
        }
    }

    /// Notes in a model what either front end needs to read new rows in the same way, and to name its classes.
    pub(crate) fn record_in(&self, fit: &mut Fit) {
        let metadata = fit.metadata_mut();
        if !self.dates.is_empty() {
            metadata.insert(
                DATE_INPUTS.into(),
                serde_json::json!(self.dates).to_string(),
            );
        }
        if let Some(classes) = &self.classes {
            metadata.insert(CLASSES.into(), serde_json::json!(classes).to_string());
        }
        if let Some(name) = &self.size_column {
            metadata.insert(SIZE_COLUMN.into(), name.clone());
        }
    }

    /// With what was noted in a model.
    pub(crate) fn recorded_in(fit: &Fit, wording: Wording) -> Self {
        Self {
            dates: date_inputs(fit),
            classes: fit
                .metadata()
                .get(CLASSES)
                .and_then(|json| serde_json::from_str(json).ok()),
            size_column: fit.metadata().get(SIZE_COLUMN).cloned(),
            ..Self::new(wording)
        }
    }
}

/// The inputs of a model that are dates.
pub fn date_inputs(fit: &Fit) -> Vec<String> {
    let json = fit.metadata().get(DATE_INPUTS);
    json.and_then(|json| serde_json::from_str(json).ok())
        .unwrap_or_default()
}

/// The column in which new rows have their trials or exposures, if the model's rows had any.
pub fn size_column(fit: &Fit) -> Option<&str> {
    let usual = match detail_kind(fit.problem().data())? {
        DetailKind::Trials => "trials",
        DetailKind::Exposure => "exposure",
        DetailKind::Censoring => return None,
    };
    Some(
        fit.metadata()
            .get(SIZE_COLUMN)
            .map_or(usual, String::as_str),
    )
}
