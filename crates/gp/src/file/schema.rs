//! The schema of every format version. A change to these types is a change to the format.

use crate::data::DetailKind;
use crate::family::{LatentScale, Support};
use crate::model::{RecordedParts, SolverSetting};
use crate::posterior::Tails;
use crate::program::Program;
use crate::warning::WarningKind;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// A file has the first version that can hold it, so that as many releases as possible open it.
pub(super) const FIRST: u64 = 1;
pub(super) const SECOND: u64 = 2;
pub(super) const THIRD: u64 = 3;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct File {
    pub format: String,
    pub version: u64,
    /// Without values: those are in `parameters`.
    pub kernel: String,
    pub trend: String,
    pub trend_prior: Option<Prior>,
    pub own_code: Option<UserCode>,
    pub noise: Noise,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub transform: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub family: Option<Family>,
    /// A robust model has the list, even if it is empty.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub outliers: Option<Vec<Outlier>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub neighbors: Option<usize>,
    /// Whether the neighbours are among the means of rows with equal inputs.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub pooled: bool,
    /// A row of inputs for each.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub inducing_points: Option<Vec<Vec<f64>>>,
    /// By the name of the category.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub new_level_variances: BTreeMap<String, f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub tails: Option<Tails>,
    pub jitter: f64,
    pub parameters: Vec<Parameter>,
    /// Of a member of an average: a value for each of `parameters`, for each draw.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub parameter_draws: Vec<Vec<f64>>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub criterion_parameters: Vec<CriterionParameter>,
    pub criterion: String,
    pub value: f64,
    pub evaluations: usize,
    pub warnings: Vec<Warning>,
    pub metadata: BTreeMap<String, String>,
    /// A member of an average has none of its own.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub data: Option<Data>,
}

impl File {
    pub(super) fn solver(&self) -> SolverSetting {
        SolverSetting::new(self.neighbors, None)
    }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Average {
    pub format: String,
    pub version: u64,
    pub members: Vec<Member>,
    pub widening: f64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub tails: Option<Tails>,
    pub criterion: String,
    pub value: f64,
    pub warnings: Vec<Warning>,
    pub metadata: BTreeMap<String, String>,
    pub data: Data,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Member {
    pub weight: f64,
    pub model: File,
}

/// Of a model whose outputs are not normal, or are censored.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Family {
    pub name: String,
    /// These two were found before the fit, and later rows or other parameters would give others.
    pub latent_scale: LatentScale,
    pub support: Option<Support>,
    /// One for each row. They spare the sweeps of loading.
    pub site_precisions: Vec<f64>,
    pub site_means: Vec<f64>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Details {
    pub kind: DetailKind,
    pub values: Vec<f64>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Prior {
    pub mean: Vec<f64>,
    pub covariance: Vec<Vec<f64>>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Outlier {
    pub row: usize,
    pub variance: f64,
}

/// What a file knows of the user's own code.
#[derive(Serialize, Deserialize)]
pub(super) struct UserCode {
    pub kernels: Vec<String>,
    pub checksums: Vec<f64>,
    /// Those of the kernels that were recorded, and so need no code.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub programs: Vec<Program>,
    /// The same for the model's other parts.
    #[serde(default, skip_serializing_if = "RecordedParts::is_empty")]
    pub parts: RecordedParts,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub has_mean: bool,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Noise {
    None,
    /// At the value of the parameter `noise`.
    Fixed,
    Estimate,
    PerRow,
    PerRowAndEstimate,
    Varying,
    Own,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Parameter {
    pub name: String,
    pub value: f64,
    pub bounds: [f64; 2],
    pub fixed: bool,
}

/// The file describes these in full, as the code that declared them is not needed to load it.
#[derive(Serialize, Deserialize)]
pub(super) struct CriterionParameter {
    pub name: String,
    /// What follows the name in brackets.
    pub entry: Option<String>,
    pub positive: bool,
    pub value: f64,
    pub bounds: [f64; 2],
    pub fixed: bool,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Warning {
    pub kind: WarningKind,
    pub message: String,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Data {
    pub inputs: Vec<String>,
    pub output: String,
    pub x: Vec<Vec<f64>>,
    pub y: Vec<f64>,
    pub noise: Option<Vec<f64>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub details: Option<Details>,
    /// By the name of each input that is a category.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub levels: BTreeMap<String, Vec<String>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub lonlat: Option<[String; 2]>,
    /// The row and the input of each cell that was filled. A model that takes missing inputs has it, even if it is empty.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub missing: Option<Vec<[usize; 2]>>,
}
