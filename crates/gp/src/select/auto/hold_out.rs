//! The held-out predictions that candidates are compared on, in the output's own units.

use crate::criterion::{Split, Validation};
use crate::data::Data;
use crate::error::Result;
use crate::fit::piles;
use crate::model::solver::CheckedRows;
use crate::model::{Batch, Derivatives, Problem};
use crate::posterior::{Component, QuantileFunction, log_mixture};
use krigrad_ad::special::normal_quantile;
use ndarray::{Array1, Axis};

/// The CRPS is taken from this many quantiles.
const QUANTILES: u8 = 15;
/// Intervals are widened until those with this probability hold as many rows.
const COVERED: f64 = 0.9;
const MOST_SHORTFALL: f64 = 10.0;
/// The later half of a series is forecast in this many stretches.
const STRETCHES: usize = 4;
/// The errors of one forecast go together. Counted in full, they chose models whose errors on 38 series were 4% larger.
const WORTH_OF_FORECAST: f64 = 0.3;
/// An input is on a grid if each of its values has this many rows, on average.
const ROWS_PER_VALUE: usize = 3;

#[derive(Clone)]
pub(super) struct HoldOut {
    scheme: Scheme,
    /// The rows that are predicted, in the order of the predictions, and their outputs.
    rows: Vec<usize>,
    observed: Array1<f64>,
    pub words: &'static str,
    /// How many independent rows its errors are worth, for each row of the table.
    pub worth: f64,
}

/// One candidate's predictions, or with their weights those of an average.
#[derive(Clone)]
pub(super) enum Predictions {
    /// They are judged by the CRPS.
    Quantiles(Vec<Component>),
    /// Of the outputs, under a family. They are judged by the log loss.
    LogProbabilities(Array1<f64>),
}

/// A mean score, and what it costs each row in nats, but for a constant.
#[derive(Clone, Copy)]
pub(super) struct HeldOutError {
    pub score: f64,
    pub nats: f64,
}

impl Predictions {
    /// `members` are all of one kind.
    pub(super) fn average<'a>(members: impl IntoIterator<Item = (f64, &'a Self)>) -> Self {
        let mut components = Vec::new();
        let mut log_probabilities = Vec::new();
        for (weight, member) in members {
            match member {
                Self::Quantiles(own) => components.extend(own.iter().map(|own| Component {
                    weight,
                    ..own.clone()
                })),
                Self::LogProbabilities(own) => log_probabilities.push((weight, own.clone())),
            }
        }
        if components.is_empty() {
            Self::LogProbabilities(log_mixture(log_probabilities))
        } else {
            Self::Quantiles(components)
        }
    }
}

#[derive(Clone)]
enum Scheme {
    /// On the rows of this batch, each predicted from all rows as the candidate itself would.
    Validation(Validation, Box<Batch>),
    Forecasts(Vec<Split>),
    GridValues(Vec<Split>),
    /// Leave-one-out, once the candidate is also given the piles that this batch leaves out.
    AmongPiles(Box<Batch>),
}

impl HoldOut {
    pub(super) fn by_validation(batch: &Batch, validation: &Validation) -> Self {
        let words = match validation.group_numbers() {
            Some(_) => "predicting each group from the others",
            None => "predicting each row from the others",
        };
        let data = &batch.scored().data;
        Self {
            scheme: Scheme::Validation(validation.clone(), Box::new(batch.clone())),
            rows: (0..data.rows()).collect(),
            observed: data.y().to_owned(),
            words,
            worth: 1.0,
        }
    }

    pub(super) fn among_piles(batch: &Batch) -> Self {
        Self {
            scheme: Scheme::AmongPiles(Box::new(batch.clone())),
            ..Self::by_validation(batch, &Validation::default())
        }
    }

    fn by_splits(
        data: &Data,
        splits: Vec<Split>,
        scheme: fn(Vec<Split>) -> Scheme,
        words: &'static str,
    ) -> Self {
        let rows: Vec<usize> = splits.iter().flat_map(Split::scored).copied().collect();
        Self {
            scheme: scheme(splits),
            observed: data.y().select(Axis(0), &rows),
            rows,
            words,
            worth: 1.0,
        }
    }

    /// Leave-one-out says only how well a model fills gaps in a series.
    pub(super) fn by_forecasts(data: &Data, time: usize) -> Self {
        let times = data.distinct_values(time);
        let origin = |stretch: usize| {
            let place = times.len() * (STRETCHES + stretch) / (2 * STRETCHES);
            times.get(place).copied().unwrap_or(f64::INFINITY)
        };
        let forecast = |stretch: usize| {
            let later = rows_where(data, time, |at| at >= origin(stretch));
            let scored = rows_where(data, time, |at| {
                (origin(stretch)..origin(stretch + 1)).contains(&at)
            });
            Split::new(scored, later)
        };
        let words = "forecasting the later half of the series, an eighth at a time";
        Self {
            worth: WORTH_OF_FORECAST,
            ..Self::by_splits(
                data,
                (0..STRETCHES).map(forecast).collect(),
                Scheme::Forecasts,
                words,
            )
        }
    }

    /// On a grid, a row's neighbours along the other inputs can give it away. So each inner value of an input is hidden
    /// whole. None unless every input is on a grid, and some have inner values.
    pub(super) fn by_grid_values(data: &Data) -> Option<Self> {
        let mut splits = Vec::new();
        for input in (0..data.x().ncols()).filter(|&input| data.is_number(input)) {
            let values = data.distinct_values(input);
            if ROWS_PER_VALUE * values.len() > data.rows() {
                return None;
            }
            if values.len() < 3 {
                continue;
            }
            for &value in &values[1..values.len() - 1] {
                let rows = rows_where(data, input, |at| at == value);
                splits.push(Split::new(rows.clone(), rows));
            }
        }
        let words = "predicting each value of the grid from its other values, as the rows give each other away";
        (!splits.is_empty()).then(|| Self::by_splits(data, splits, Scheme::GridValues, words))
    }

    pub(super) fn predict(&self, problem: &Problem) -> Result<Predictions> {
        Ok(match problem.family {
            Some(_) => Predictions::LogProbabilities(self.log_probabilities(problem)?),
            None => Predictions::Quantiles(vec![self.component(problem)?]),
        })
    }

    /// From the candidate's own rows: the sites of all the others would take as long to find as its fit.
    fn log_probabilities(&self, problem: &Problem) -> Result<Array1<f64>> {
        problem.on_graph(Derivatives::NotWanted, |gp| {
            let held_out = match &self.scheme {
                Scheme::Validation(validation, _) => validation.predict(gp)?,
                Scheme::Forecasts(splits) | Scheme::GridValues(splits) => gp.held_out(splits)?,
                Scheme::AmongPiles(_) => gp.loo()?,
            };
            Ok(held_out
                .log_probability(gp.outputs().gather(&self.rows))
                .value())
        })
    }

    fn component(&self, problem: &Problem) -> Result<Component> {
        match &self.scheme {
            Scheme::Validation(validation, batch) => {
                let whole = batch.on_all_rows(problem).for_many_checks()?;
                let rows = CheckedRows::Including(batch.places());
                Ok(whole
                    .held_out(rows, &|gp| validation.predict(gp))?
                    .component)
            }
            Scheme::Forecasts(splits) | Scheme::GridValues(splits) => {
                problem.predict_rows(&self.rows, |gp| gp.held_out(splits))
            }
            Scheme::AmongPiles(batch) => {
                let whole = piles::on_all_rows(problem, batch);
                let all = whole.held_out(CheckedRows::All, &|gp| gp.loo())?.component;
                Ok(all.select(batch.places()))
            }
        }
    }

    pub(super) fn is_of_forecasts(&self) -> bool {
        matches!(self.scheme, Scheme::Forecasts(_))
    }

    /// Whether the leave-one-out errors of all rows are like those that new rows will have.
    pub(super) fn is_like_new_rows(&self) -> bool {
        matches!(&self.scheme, Scheme::Validation(validation, _) if validation.is_leave_one_out())
    }

    /// How many times too narrow the average of `predictions` is here, from 1 to 10.
    ///
    /// It is 1 for leave-one-out, which REML has all but calibrated: what is left there is heavy tails.
    pub(super) fn shortfall(&self, predictions: Predictions) -> f64 {
        let is_leave_one_out = match &self.scheme {
            Scheme::Validation(validation, _) => validation.is_leave_one_out(),
            Scheme::Forecasts(_) | Scheme::GridValues(_) => false,
            Scheme::AmongPiles(_) => true,
        };
        let components = match predictions {
            Predictions::Quantiles(components) if !is_leave_one_out => components,
            _ => return 1.0,
        };
        let mut sizes = QuantileFunction::pooled(components)
            .standardize(self.observed.view())
            .abs()
            .to_vec();
        sizes.sort_by(f64::total_cmp);
        let covering = sizes[(COVERED * sizes.len() as f64) as usize];
        (covering / normal_quantile(f64::midpoint(COVERED, 1.0))).clamp(1.0, MOST_SHORTFALL)
    }

    /// Their CRPS or their log loss.
    pub(super) fn error(&self, predictions: &Predictions) -> HeldOutError {
        match predictions {
            Predictions::Quantiles(components) => {
                let crps = self.crps(components.clone());
                HeldOutError {
                    score: crps,
                    nats: crps.ln(),
                }
            }
            Predictions::LogProbabilities(values) => {
                let log_loss = -values.sum() / values.len() as f64;
                HeldOutError {
                    score: log_loss,
                    nats: log_loss,
                }
            }
        }
    }

    /// The mean CRPS of the average of `components`. It is never 0, so it has a logarithm.
    fn crps(&self, components: Vec<Component>) -> f64 {
        let quantiles = QuantileFunction::pooled(components);
        let pinball = |quantile: u8| {
            let level = (f64::from(quantile) + 0.5) / f64::from(QUANTILES);
            let gaps = &self.observed - quantiles.all_at(normal_quantile(level));
            gaps.mapv(|gap| gap * (level - f64::from(gap < 0.0))).sum()
        };
        let total: f64 = (0..QUANTILES).map(pinball).sum();
        2.0 * total / (f64::from(QUANTILES) * self.rows.len() as f64) + f64::MIN_POSITIVE
    }
}

fn rows_where(data: &Data, input: usize, holds: impl Fn(f64) -> bool) -> Vec<usize> {
    (0..data.rows())
        .filter(|&row| holds(data.x()[[row, input]]))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::design;
    use crate::fit::{FitOptions, quick};
    use crate::kernel::KernelExpr;
    use crate::model::{Model, Noise};

    #[test]
    fn a_candidate_is_judged_with_the_neighbours_that_it_would_choose() {
        let x = design::latin_hypercube(500, 2, 0);
        let y = (5.0 * &x).sin().sum_axis(Axis(1));
        let data = Data::new(x, y).unwrap();
        let bind = |lengths: &str| {
            let kernel: KernelExpr = format!("matern52(lengthscale={lengths})").parse().unwrap();
            let model = Model::new(kernel).noise(Noise::Fixed(1e-4)).neighbors(5);
            model.bind(&data).unwrap()
        };
        let batch = quick::batch(&bind("[0.5, 0.5]"), 0, &FitOptions::new()).unwrap();
        let hold_out = HoldOut::by_validation(&batch, &Validation::default());

        // With the batch's neighbours, which are near along both inputs, it would hardly miss the first one.
        let blind = bind("[1000, 0.5]");
        let judged = hold_out.component(&batch.restrict(&blind)).unwrap();
        let posterior = blind.posterior().unwrap();
        let alone = posterior.loo().unwrap();
        let expected = alone.mean().select(Axis(0), batch.places());
        approx::assert_abs_diff_eq!(judged.mean, expected, epsilon = 1e-9);
        assert!(hold_out.crps(vec![judged]) > 0.3);
    }
}
