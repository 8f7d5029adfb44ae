//! Predictions and draws at new rows, with their limits and their warnings.

use crate::dialect::{Dialect, quoted};
use crate::gaps;
use crate::solver::SolverRequest;
use crate::wording::Wording;
use krigrad_gp::internal::outcome_draws;
use krigrad_gp::ndarray::{Array1, Array2, s};
use krigrad_gp::warning::Facts;
use krigrad_gp::{Fit, Posterior, Prediction, Result};
use std::collections::BTreeMap;

/// Points between two reports of progress.
const BATCH: usize = 49_152;
const MOST_DRAWN_NUMBERS: usize = 100_000_000;
const LEVELS_NAMED: usize = 5;

/// Where to predict.
pub struct Points {
    /// Their inputs.
    pub x: Array2<f64>,
    /// Their known noise variances.
    pub noise: Option<Array1<f64>>,
    /// Their trials or exposures.
    pub sizes: Option<Array1<f64>>,
    /// For each category, the levels that the model does not know.
    pub new_levels: BTreeMap<String, Vec<String>>,
    /// How they are named.
    pub wording: Wording,
}

/// What to predict.
#[derive(Clone, Copy)]
pub struct Target {
    /// The function itself, in place of a new observation.
    pub is_latent: bool,
    /// Whether the points will come with their noise variances.
    pub has_known_noise: bool,
    /// From how many rows, and up to how many points jointly.
    pub solver: SolverRequest,
}

/// Which columns follow the mean and the standard deviation.
pub struct Quantiles {
    /// Two for the ends of the central interval with this probability.
    pub interval: Option<f64>,
    /// One for each of these probabilities.
    pub levels: Vec<f64>,
}

/// A model, ready for new rows.
pub struct Predictor {
    posterior: Posterior,
    target: Target,
    dialect: &'static dyn Dialect,
}

impl Predictor {
    /// It refuses noise variances that would be ignored or counted twice.
    pub fn new(fit: &Fit, target: Target, dialect: &'static dyn Dialect) -> Result<Self> {
        let variances = dialect.setting("noise_variances");
        if target.has_known_noise && fit.problem().data().noise().is_none() {
            refuse!(
                "{variances}: the model was not fitted with known variances, and its own noise would be counted \
                 twice; leave that out"
            );
        }
        if target.has_known_noise && target.is_latent {
            refuse!("{variances} is for new observations, and the function itself has no noise");
        }
        let posterior = target.solver.for_predictions(fit.posterior())?;
        Ok(Self {
            posterior,
            target,
            dialect,
        })
    }

    /// A warning, if new observations are asked for and neither the model nor the points say how noisy they are.
    pub fn noise_left_out(&self) -> Option<String> {
        let needs_variances =
            self.posterior.problem().data().noise().is_some() && !self.target.is_latent;
        (needs_variances && !self.target.has_known_noise).then(|| {
            format!(
                "The model's noise was given row by row, so sd and intervals leave that noise out, and will cover \
                 too few observations. Give the new rows' variances with {}, or ask for the function itself with {}.",
                self.dialect.setting("noise_variances"),
                self.dialect.set("latent", true)
            )
        })
    }

    /// About points that are unlike the data.
    pub fn warnings(&self, points: &Points) -> Result<Vec<String>> {
        let warnings = self.posterior.warnings_at(&points.x);
        let mut sentences = Vec::from_iter(gaps::in_points(
            points.x.view(),
            self.posterior.problem().data(),
        ));
        for warning in warnings.map_err(|error| points.wording.explain(error))? {
            let mut sentence = points.wording.with_advice(&warning);
            if let Some(Facts::UnseenLevel { input, .. }) = warning.facts()
                && let Some(levels) = points
                    .new_levels
                    .get(input)
                    .filter(|levels| !levels.is_empty())
            {
                let named: Vec<String> = levels.iter().take(LEVELS_NAMED).map(quoted).collect();
                let more = if levels.len() > LEVELS_NAMED {
                    " and more"
                } else {
                    ""
                };
                sentence += &format!(" Check the spelling of {}{more}.", named.join(", "));
            }
            sentences.push(sentence);
        }
        Ok(sentences)
    }

    /// A row for each point: its mean, its standard deviation and its `quantiles`.
    ///
    /// `after_batch` gets the number of points in a batch and their warnings, and may end the work with an error.
    pub fn marginals(
        &self,
        points: &Points,
        quantiles: &Quantiles,
        mut after_batch: impl FnMut(usize, Vec<String>) -> Result<()>,
    ) -> Result<Array2<f64>> {
        let count = points.x.nrows();
        let width = 2 + 2 * usize::from(quantiles.interval.is_some()) + quantiles.levels.len();
        let mut results = Array2::zeros((count, width));
        for first in (0..count).step_by(BATCH) {
            let batch = first..count.min(first + BATCH);
            let wording = points.wording.select(batch.clone());
            let x = points.x.slice(s![batch.clone(), ..]);
            let prediction = if self.target.is_latent {
                self.posterior.predict_latent(&x)
            } else {
                self.posterior.predict(&x)
            };
            let mut prediction = prediction.map_err(|error| wording.explain(error))?;
            if let Some(noise) = &points.noise {
                prediction = prediction.with_noise(&noise.slice(s![batch.clone()]))?;
            }
            if let Some(sizes) = self.sizes(points) {
                prediction = prediction
                    .with_sizes(&sizes.slice(s![batch.clone()]))
                    .map_err(|error| wording.explain(error))?;
            }
            for (index, column) in columns(&prediction, quantiles)?.iter().enumerate() {
                results.slice_mut(s![batch.clone(), index]).assign(column);
            }
            let warnings = prediction.warnings();
            after_batch(
                batch.len(),
                warnings
                    .iter()
                    .map(|warning| wording.with_advice(warning))
                    .collect(),
            )?;
        }
        Ok(results)
    }

    /// The covariance matrix of the points.
    pub fn covariance(&self, points: &Points) -> Result<Array2<f64>> {
        self.check_joint(points)?;
        let joint = if self.target.is_latent {
            self.posterior.joint_latent(&points.x)
        } else {
            self.posterior.joint(&points.x)
        };
        let mut joint = joint.map_err(|error| points.wording.explain(error))?;
        if let Some(noise) = &points.noise {
            joint = joint.with_noise(noise)?;
        }
        Ok(joint.covariance().to_owned())
    }

    /// Joint draws at the points, one to a row.
    pub fn draws(&self, points: &Points, count: usize, seed: u64) -> Result<Array2<f64>> {
        self.check_joint(points)?;
        let rows = points.x.nrows();
        if rows.saturating_mul(count) > MOST_DRAWN_NUMBERS {
            refuse!(
                "{count} draws at {rows} rows are more than the limit of {MOST_DRAWN_NUMBERS} numbers; lower {}",
                self.dialect.setting("draws")
            );
        }
        let draws = if self.target.is_latent {
            self.posterior.draws_latent(&points.x, count, seed)
        } else if let Some(sizes) = self.sizes(points) {
            outcome_draws(&self.posterior, &points.x, sizes, count, seed)
        } else {
            self.posterior
                .draws(&points.x, points.noise.as_deref(), count, seed)
        };
        draws.map_err(|error| points.wording.explain(error))
    }

    /// The latent function is the same whatever they are.
    fn sizes<'a>(&self, points: &'a Points) -> Option<&'a Array1<f64>> {
        points.sizes.as_ref().filter(|_| !self.target.is_latent)
    }

    fn check_joint(&self, points: &Points) -> Result<()> {
        self.target
            .solver
            .check_joint(self.posterior.problem(), points.x.nrows(), self.dialect)
    }
}

fn columns(prediction: &Prediction, quantiles: &Quantiles) -> Result<Vec<Array1<f64>>> {
    let mut columns = vec![prediction.mean().to_owned(), prediction.sd()];
    if let Some(level) = quantiles.interval {
        let (lower, upper) = prediction.interval(level)?;
        columns.extend([lower, upper]);
    }
    for &level in &quantiles.levels {
        columns.push(prediction.quantile(level)?);
    }
    Ok(columns)
}
