//! From a fit to a model file.

use super::{FORMAT, checksums, schema, write_atomically};
use crate::data::Data;
use crate::error::Result;
use crate::family::Family;
use crate::fit::{Fit, Member};
use crate::model::{Noise, Outlier, Problem, RecordedParts, Trend};
use crate::parameter::{Owner, Parameter, Role};
use crate::program::Program;
use crate::warning::{Warning, WarningKind};
use ndarray::ArrayView2;
use std::collections::BTreeMap;
use std::path::Path;

/// Indenting doubles the size of a file.
const MOST_ROWS_INDENTED: usize = 5000;

impl Fit {
    /// The text of the model file: versioned JSON that holds the data, the model and the parameters.
    pub fn to_json(&self) -> String {
        let data = data(self.problem().data());
        let json = if self.members.is_empty() {
            self.write(&schema::File {
                data: Some(data),
                ..self.without_data()
            })
        } else {
            self.write(&self.as_average(data))
        };
        json.expect("every key is a string") + "\n"
    }

    fn write(&self, file: &impl serde::Serialize) -> serde_json::Result<String> {
        if self.problem().data().rows() > MOST_ROWS_INDENTED {
            serde_json::to_string(file)
        } else {
            serde_json::to_string_pretty(file)
        }
    }

    fn as_average(&self, data: schema::Data) -> schema::Average {
        let member = |member: &Member| schema::Member {
            weight: member.weight,
            model: member.fit.without_data(),
        };
        let versions = self.members.iter().map(|member| version(&member.fit));
        schema::Average {
            format: FORMAT.into(),
            version: versions.fold(schema::SECOND.max(version(self)), u64::max),
            members: self.members.iter().map(member).collect(),
            widening: self.posterior.widening(),
            tails: self.posterior.tails(),
            criterion: self.criterion.clone(),
            value: self.value,
            warnings: self.warnings.iter().map(warning).collect(),
            metadata: self.metadata.clone(),
            data,
        }
    }

    fn without_data(&self) -> schema::File {
        let problem = self.problem();
        let (of_criterion, of_model): (Vec<_>, Vec<_>) = problem
            .parameters
            .iter()
            .partition(|parameter| parameter.owner() == Owner::Criterion);
        schema::File {
            format: FORMAT.into(),
            version: version(self),
            kernel: problem.kernel.without_values(problem.data()).to_string(),
            trend: problem.trend().name().into(),
            trend_prior: trend_prior(problem),
            own_code: user_code(problem),
            noise: noise(problem.noise()),
            transform: (!problem.transform.is_identity())
                .then(|| problem.transform().name().into()),
            family: family(problem),
            outliers: problem.is_robust.then(|| outliers(problem)),
            neighbors: problem.neighbors(),
            pooled: has_pooled_neighbors(problem),
            inducing_points: problem
                .solver
                .inducing_points()
                .map(|points| rows(points.view())),
            new_level_variances: new_level_variances(problem),
            tails: self.posterior.tails(),
            jitter: problem.jitter,
            parameters: of_model.into_iter().map(parameter).collect(),
            parameter_draws: self
                .draws
                .iter()
                .map(|draw| draw.problem().parameters.values().to_vec())
                .collect(),
            criterion_parameters: of_criterion.into_iter().map(criterion_parameter).collect(),
            criterion: self.criterion.clone(),
            value: self.value,
            evaluations: self.evaluations,
            warnings: self.warnings.iter().map(warning).collect(),
            metadata: self.metadata.clone(),
            data: None,
        }
    }

    /// Writes the model file, whole or not at all: if this fails, an existing file is as it was.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let json = self.to_json();
        Ok(write_atomically(path.as_ref(), |out| {
            out.write_all(json.as_bytes())
        })?)
    }
}

/// The first version that can hold the model.
fn version(fit: &Fit) -> u64 {
    let problem = fit.problem();
    let is_of_third = |warning: &Warning| {
        matches!(
            warning.kind(),
            WarningKind::OutputCodes
                | WarningKind::PiledRows
                | WarningKind::NoMean
                | WarningKind::Widened
        )
    };
    if !problem.new_level_variances.is_empty()
        || problem.family.is_some()
        || problem.inducing_points() > 0
        || problem.data().missing().is_some()
        || !fit.draws.is_empty()
        || fit.posterior.tails().is_some()
        || problem.kernel().prepares_inputs()
        || has_pooled_neighbors(problem)
        || problem.mean().is_some()
        || !RecordedParts::of(problem).is_empty()
        || !problem
            .kernel()
            .programs()
            .iter()
            .all(Program::suits_second_version)
        || fit.warnings.iter().any(is_of_third)
    {
        return schema::THIRD;
    }
    let data = problem.data();
    let is_of_criterion = |parameter: &Parameter| parameter.owner() == Owner::Criterion;
    let needs_second = problem.parameters.iter().any(is_of_criterion)
        || problem.kernel().reshapes_inputs()
        || !problem.transform.is_identity()
        || !problem.kernel().programs().is_empty()
        || problem.is_robust
        || problem.neighbors().is_some()
        || matches!(
            problem.noise(),
            Noise::PerRowAndEstimate | Noise::Varying | Noise::Own(_)
        )
        || (0..data.x().ncols()).any(|input| !data.is_number(input));
    if needs_second {
        schema::SECOND
    } else {
        schema::FIRST
    }
}

/// Pools do not change what an exact model predicts.
fn has_pooled_neighbors(problem: &Problem) -> bool {
    problem.neighbors().is_some() && problem.pool_count().is_some()
}

fn new_level_variances(problem: &Problem) -> BTreeMap<String, f64> {
    let names = problem.data().input_names();
    let by_name = |&(input, variance): &(usize, f64)| (names[input].clone(), variance);
    problem.new_level_variances.iter().map(by_name).collect()
}

fn family(problem: &Problem) -> Option<schema::Family> {
    let (family, sites) = problem.family.as_ref().zip(problem.sites.as_ref())?;
    Some(schema::Family {
        name: family.kind.name().into(),
        latent_scale: family.scale,
        support: family.support,
        site_precisions: sites.precision.to_vec(),
        site_means: sites.mean.to_vec(),
    })
}

fn trend_prior(problem: &Problem) -> Option<schema::Prior> {
    let prior = problem.trend.given_prior()?;
    Some(schema::Prior {
        mean: prior.mean.to_vec(),
        covariance: rows(prior.covariance.view()),
    })
}

fn user_code(problem: &Problem) -> Option<schema::UserCode> {
    let kernels = problem.kernel().user_kernels();
    let has_basis = matches!(problem.trend(), Trend::Basis(_));
    let has_mean = problem.mean().is_some();
    let has_density = matches!(problem.family(), Family::Own(_));
    if kernels.is_empty()
        && !has_basis
        && !has_mean
        && !has_density
        && !checksums::has_own_output_code(problem)
    {
        return None;
    }
    Some(schema::UserCode {
        kernels,
        checksums: checksums::compute(problem),
        programs: problem.kernel().programs(),
        parts: RecordedParts::of(problem),
        has_mean,
    })
}

fn noise(noise: &Noise) -> schema::Noise {
    match noise {
        Noise::None => schema::Noise::None,
        Noise::Fixed(_) => schema::Noise::Fixed,
        Noise::Estimate => schema::Noise::Estimate,
        Noise::PerRow => schema::Noise::PerRow,
        Noise::PerRowAndEstimate => schema::Noise::PerRowAndEstimate,
        Noise::Varying => schema::Noise::Varying,
        Noise::Own(_) => schema::Noise::Own,
    }
}

/// The file has only the rows that are used, and numbers those.
fn outliers(problem: &Problem) -> Vec<schema::Outlier> {
    let saved = |(outlier, row): (&Outlier, usize)| schema::Outlier {
        row,
        variance: outlier.variance,
    };
    problem
        .outliers
        .iter()
        .zip(problem.outlier_places())
        .map(saved)
        .collect()
}

fn parameter(parameter: &Parameter) -> schema::Parameter {
    // JSON has no infinity.
    let bounds = parameter.bounds.map(|bound| bound.min(f64::MAX));
    schema::Parameter {
        name: parameter.name().into(),
        value: parameter.value,
        bounds: [bounds.lower, bounds.upper],
        fixed: parameter.fixed,
    }
}

fn criterion_parameter(own: &Parameter) -> schema::CriterionParameter {
    schema::CriterionParameter {
        name: own.key().into(),
        entry: own.entry().map(String::from),
        positive: own.role() == Role::Positive,
        value: own.value,
        bounds: parameter(own).bounds,
        fixed: own.fixed,
    }
}

fn warning(warning: &Warning) -> schema::Warning {
    schema::Warning {
        kind: warning.kind(),
        message: warning.to_string(),
    }
}

fn data(data: &Data) -> schema::Data {
    let name = |input: usize| data.input_names()[input].clone();
    let levels_of = |input: usize| Some((name(input), data.levels(input)?.to_vec()));
    schema::Data {
        levels: (0..data.x().ncols()).filter_map(levels_of).collect(),
        lonlat: data.lonlat().map(|pair| pair.map(name)),
        missing: data.missing().map(marked_cells),
        inputs: data.input_names().to_vec(),
        output: data.output_name().into(),
        x: rows(data.x()),
        y: data.y().to_vec(),
        noise: data.noise().map(|noise| noise.to_vec()),
        details: data.details().map(|details| schema::Details {
            kind: details.kind,
            values: details.values.to_vec(),
        }),
    }
}

fn rows(matrix: ArrayView2<f64>) -> Vec<Vec<f64>> {
    matrix.outer_iter().map(|row| row.to_vec()).collect()
}

fn marked_cells(marks: ArrayView2<bool>) -> Vec<[usize; 2]> {
    let marked = marks.indexed_iter().filter(|(_, is_marked)| **is_marked);
    marked.map(|(cell, _)| cell.into()).collect()
}
