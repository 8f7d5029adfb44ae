//! From a fit to a model file.

use super::{FORMAT, checksums, v1, write_atomically};
use crate::data::Data;
use crate::error::Result;
use crate::fit::Fit;
use crate::model::{Noise, Problem, Trend};
use crate::parameter::Parameter;
use crate::warning::Warning;
use ndarray::ArrayView2;
use std::path::Path;

impl Fit {
    /// The text of the model file: versioned JSON that holds the data, the model and the parameters.
    pub fn to_json(&self) -> String {
        let problem = self.problem();
        let file = v1::File {
            format: FORMAT.into(),
            version: v1::VERSION,
            kernel: problem.kernel.without_values(problem.data()).to_string(),
            trend: problem.trend().name().into(),
            trend_prior: trend_prior(problem),
            own_code: user_code(problem),
            noise: noise(problem.noise()),
            jitter: problem.jitter,
            parameters: problem.parameters.iter().map(parameter).collect(),
            criterion: self.criterion.clone(),
            value: self.value,
            evaluations: self.evaluations,
            warnings: self.warnings.iter().map(warning).collect(),
            metadata: self.metadata.clone(),
            data: data(problem.data()),
        };
        serde_json::to_string_pretty(&file).expect("every key is a string") + "\n"
    }

    /// Writes the model file by [`write_atomically`]: if this fails, an existing file is as it was.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let json = self.to_json();
        Ok(write_atomically(path.as_ref(), |out| {
            out.write_all(json.as_bytes())
        })?)
    }
}

fn trend_prior(problem: &Problem) -> Option<v1::Prior> {
    let prior = problem.trend.prior.as_ref()?;
    Some(v1::Prior {
        mean: prior.mean.to_vec(),
        covariance: rows(prior.covariance.view()),
    })
}

fn user_code(problem: &Problem) -> Option<v1::UserCode> {
    let kernels = problem.kernel().user_kernels();
    let has_basis = matches!(problem.trend(), Trend::Basis(_));
    if kernels.is_empty() && !has_basis {
        return None;
    }
    Some(v1::UserCode {
        kernels,
        checksums: checksums::compute(problem),
    })
}

fn noise(noise: &Noise) -> v1::Noise {
    match noise {
        Noise::None => v1::Noise::None,
        Noise::Fixed(_) => v1::Noise::Fixed,
        Noise::Estimate => v1::Noise::Estimate,
        Noise::PerRow => v1::Noise::PerRow,
    }
}

fn parameter(parameter: &Parameter) -> v1::Parameter {
    // JSON has no infinity.
    let bounds = parameter.bounds.map(|bound| bound.min(f64::MAX));
    v1::Parameter {
        name: parameter.name().into(),
        value: parameter.value,
        bounds: [bounds.lower, bounds.upper],
        fixed: parameter.fixed,
    }
}

fn warning(warning: &Warning) -> v1::Warning {
    v1::Warning {
        kind: warning.kind(),
        message: warning.to_string(),
    }
}

fn data(data: &Data) -> v1::Data {
    v1::Data {
        inputs: data.input_names().to_vec(),
        output: data.output_name().into(),
        x: rows(data.x()),
        y: data.y().to_vec(),
        noise: data.noise().map(|noise| noise.to_vec()),
    }
}

fn rows(matrix: ArrayView2<f64>) -> Vec<Vec<f64>> {
    matrix.outer_iter().map(|row| row.to_vec()).collect()
}
