//! The process given its data: predictions, joint draws and held-out diagnostics.

mod coefficients;
mod copula;
mod diagnostics;
mod draws;
mod expected;
mod extrapolation;
mod joint;
mod new_levels;
mod outcomes;
mod part;
mod prediction;
mod quantiles;
mod tails;

pub use coefficients::Coefficient;
pub use diagnostics::Diagnostics;
pub(crate) use diagnostics::RowScores;
pub use joint::Joint;
pub(crate) use outcomes::log_mixture;
pub use prediction::Prediction;
pub(crate) use quantiles::{Component, QuantileFunction};
pub use tails::Tails;

use crate::criterion::Validation;

use crate::data::{Data, DetailKind};
use crate::error::{Result, require};
use crate::memo::Memo;
use crate::model::solver::CheckedRows;
use crate::model::{Model, Problem};
use crate::score::Normal;
use copula::Copula;
use krigrad_ad::Matrix;
use ndarray::{Array1, ArrayRef2, Axis};
use outcomes::Outcomes;
pub(crate) use part::Part;
use part::{Predictor, Quantity};
use std::sync::OnceLock;

/// The process given its data, factorised once. That of an [average](crate::Fit::members) pools its members'.
///
/// ```
/// use krigrad_gp::{Data, Model, Noise, Trend, kernel, ndarray::array};
///
/// let kernel = kernel::gaussian().with("variance", 1.0).with("lengthscale", 1.0);
/// let model = Model::new(kernel).trend(Trend::Zero).noise(Noise::None);
/// let posterior = model.posterior(&Data::new(array![[-0.5]], array![1.0])?)?;
/// let prediction = posterior.predict(&array![[0.5]])?;
/// assert!((prediction.mean()[0] - 0.60653).abs() < 1e-5 && (prediction.variance()[0] - 0.63212).abs() < 1e-5);
/// # Ok::<(), krigrad_gp::Error>(())
/// ```
#[derive(Clone)]
pub struct Posterior {
    /// One, or the members of an average, the heaviest first.
    parts: Vec<Part>,
    /// An average's factor on its standard deviations.
    widening: Option<f64>,
    tails: Option<Tails>,
    loo: OnceLock<Prediction>,
    spot_check: OnceLock<SpotCheck>,
}

/// The leave-one-out predictions that [`Posterior::diagnostics`] scores.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SpotCheck {
    /// Places among the rows that are used, in order: all of them, or with neighbours up to 5000 at random.
    pub rows: Vec<usize>,
    /// Their outputs.
    pub observed: Array1<f64>,
    /// The distribution of each, given all the other rows.
    pub prediction: Prediction,
}

impl Model {
    /// The posterior at the values that were given.
    pub fn posterior(&self, data: &Data) -> Result<Posterior> {
        self.bind(data)?.posterior()
    }
}

impl Problem {
    /// Conditions the process on its data, with the least jitter that works.
    pub fn posterior(&self) -> Result<Posterior> {
        self.with_least_jitter(Posterior::new)
    }
}

impl Posterior {
    /// At the problem's own jitter.
    pub(crate) fn new(problem: Problem) -> Result<Self> {
        Ok(Self::from_parts(vec![Part::new(problem)?], None))
    }

    /// `members` are single models of the same data, each with its weight.
    pub(crate) fn average<'a>(
        members: impl Iterator<Item = (f64, &'a Self)>,
        widening: f64,
    ) -> Self {
        let part = |(weight, member): (f64, &Self)| Part {
            weight,
            ..member.parts[0].clone()
        };
        Self::from_parts(members.map(part).collect(), Some(widening))
    }

    fn from_parts(parts: Vec<Part>, widening: Option<f64>) -> Self {
        Self {
            parts,
            widening,
            tails: None,
            loo: OnceLock::new(),
            spot_check: OnceLock::new(),
        }
    }

    /// What an average multiplies its standard deviations by, for what choosing and fitting its members has hidden. It is
    /// 1 for a single model.
    pub fn widening(&self) -> f64 {
        self.widening.unwrap_or(1.0)
    }

    fn pool(&self, components: Vec<Component>) -> Result<Prediction> {
        if components[0].family.is_some() {
            let sizes = Array1::ones(components[0].mean.len());
            return Prediction::from_outcomes(Outcomes::new(components, sizes));
        }
        Prediction::from_quantiles(self.quantiles(components))
    }

    /// The same for these `rows`, with their trials, exposures or censoring.
    fn pool_for(&self, components: Vec<Component>, rows: &Data) -> Result<Prediction> {
        match rows.detail_kind() {
            Some(DetailKind::Censoring) => {
                Prediction::of_censored_rows(self.quantiles(components), rows.detail_values())
            }
            Some(_) => self.pool(components)?.with_sizes(&rows.detail_values()),
            None => self.pool(components),
        }
    }

    fn quantiles(&self, components: Vec<Component>) -> QuantileFunction {
        QuantileFunction::pooled(components)
            .widened(self.widening())
            .with_tails(self.tails)
    }

    fn is_one_normal_process(&self) -> bool {
        self.widening.is_none() && self.tails.is_none() && self.problem().transform.is_identity()
    }

    pub(crate) fn tails(&self) -> Option<Tails> {
        self.tails
    }

    pub(crate) fn with_tails(&self, tails: Option<Tails>) -> Self {
        Self {
            tails,
            ..self.with_parts(self.parts.clone())
        }
    }

    fn with_parts(&self, parts: Vec<Part>) -> Self {
        Self {
            tails: self.tails,
            ..Self::from_parts(parts, self.widening)
        }
    }

    pub(crate) fn parts(&self) -> &[Part] {
        &self.parts
    }

    fn each_part<T>(&self, work: impl Fn(&Part) -> Result<T>) -> Result<Vec<T>> {
        self.parts.iter().map(work).collect()
    }

    /// For what has no meaning in an average.
    fn only_part(&self, what: &str) -> Result<&Part> {
        require!(
            self.widening.is_none(),
            "an average of models has no {what}; each of its members has"
        );
        Ok(&self.parts[0])
    }

    /// The data, the parameters and any jitter. In an average they are those of the first member.
    pub fn problem(&self) -> &Problem {
        &self.parts[0].problem
    }

    /// The distribution of a new observation at each row of `points`, with the noise that the model has.
    ///
    /// Under [`Noise::PerRow`](crate::Noise::PerRow) the model has none for new rows: add theirs with
    /// [`Prediction::with_noise`].
    ///
    /// Under another [`Family`](crate::Family) it is that of the outcome, for one trial or an exposure of 1; see
    /// [`Prediction::with_sizes`].
    ///
    /// If the data [take missing inputs](Data::with_missing), a NaN stands for one.
    ///
    /// It works in blocks and on several threads, so memory does not limit the number of points.
    pub fn predict(&self, points: &ArrayRef2<f64>) -> Result<Prediction> {
        self.marginals(points, Quantity::Observation)
    }

    /// The distribution of the process itself, without noise, at each row of `points`.
    pub fn predict_latent(&self, points: &ArrayRef2<f64>) -> Result<Prediction> {
        self.marginals(points, Quantity::Latent)
    }

    fn marginals(&self, points: &ArrayRef2<f64>, quantity: Quantity) -> Result<Prediction> {
        self.pool(self.components(points, quantity)?)
    }

    /// The distributions of the outputs of new `rows`, with all that those say of them but the outputs.
    pub(crate) fn predict_outputs_of(&self, rows: &Data) -> Result<Prediction> {
        let prediction = self.pool_for(self.components(&rows.x(), Quantity::Observation)?, rows)?;
        match rows.noise() {
            Some(known) => prediction.with_noise(&known),
            None => Ok(prediction),
        }
    }

    fn components(&self, points: &ArrayRef2<f64>, quantity: Quantity) -> Result<Vec<Component>> {
        let Some(completions) = self.problem().data.completions(points) else {
            return self.each_part(|part| part.marginals(points, quantity));
        };
        let of_part = |part: &Part| {
            Ok(part
                .marginals(&completions.points, quantity)?
                .mixed(&completions.counts))
        };
        self.each_part(of_part)
    }

    /// The standard deviation of the noise that the model gives to a new observation at each row of `points`.
    ///
    /// It is in the output's own units: under a [`Transform`](crate::Transform), about the predicted median.
    pub fn noise_sd(&self, points: &ArrayRef2<f64>) -> Result<Array1<f64>> {
        let mut sd = Array1::zeros(points.nrows());
        for part in &self.parts {
            let only_noise = Component {
                variance: part.problem.noise_at(points)?,
                ..part.marginals(points, Quantity::Latent)?
            };
            sd.scaled_add(part.weight * self.widening(), &only_noise.local_sd());
        }
        Ok(sd)
    }

    /// [`predict_latent`](Self::predict_latent) on a tape, for gradients with respect to the points.
    ///
    /// Under a [`Transform`](crate::Transform) it is the normal distribution of the transformed output.
    ///
    /// ```
    /// use krigrad_gp::{Data, Model, ad::Tape, kernel, ndarray::array};
    ///
    /// let data = Data::new(array![[0.0], [0.5], [1.0]], array![0.0, 1.0, 2.0])?;
    /// let posterior = Model::new(kernel::matern52()).posterior(&data)?;
    /// let tape = Tape::new();
    /// let point = tape.var(array![[0.3]]);
    /// assert!(posterior.latent_graph(point)?.mean().sum().backward().wrt(point)[[0, 0]] > 0.0);
    /// # Ok::<(), krigrad_gp::Error>(())
    /// ```
    pub fn latent_graph<'t>(&self, points: Matrix<'t>) -> Result<Normal<'t>> {
        self.only_part("graph")?.latent_graph(points)
    }

    /// The covariance matrix that goes with [`latent_graph`](Self::latent_graph).
    pub fn covariance_graph<'t>(&self, points: Matrix<'t>) -> Result<Matrix<'t>> {
        self.only_part("graph")?.covariance_graph(points)
    }

    /// The joint distribution of new observations at the rows of `points`, with the noise that the model has.
    ///
    /// Under [`Noise::PerRow`](crate::Noise::PerRow) the model has none for new rows: add theirs with
    /// [`Joint::with_noise`].
    pub fn joint(&self, points: &ArrayRef2<f64>) -> Result<Joint> {
        require!(
            self.problem().family().is_normal(),
            "the outcomes of the {} family have no joint normal form; ask for draws, or for the latent function",
            self.problem().family().name()
        );
        self.joint_of(points, Quantity::Observation)
    }

    /// The joint distribution of the process itself at the rows of `points`.
    pub fn joint_latent(&self, points: &ArrayRef2<f64>) -> Result<Joint> {
        self.joint_of(points, Quantity::Latent)
    }

    fn joint_of(&self, points: &ArrayRef2<f64>, quantity: Quantity) -> Result<Joint> {
        if self.is_one_normal_process() {
            let (marginals, covariance) = self.parts[0].joint(points, quantity)?;
            return Joint::new(marginals.mean, covariance);
        }
        let members = self.each_part(|part| part.joint(points, quantity))?;
        Joint::from_copula(
            Copula::new(members)
                .widened(self.widening())
                .with_tails(self.tails),
        )
    }

    fn predict_rows(&self, predict: impl Predictor) -> Result<Prediction> {
        let of_part = |part: &Part| {
            let held_out = part.problem.held_out(CheckedRows::All, &predict)?;
            Ok(part.weighted(held_out.component))
        };
        self.pool_for(self.each_part(of_part)?, &self.problem().data)
    }

    fn checked_components(&self) -> Result<Vec<Component>> {
        self.each_part(|part| Ok(part.weighted(part.checked()?.component)))
    }

    /// The predictions of the [spot check](Self::spot_check) without widening or tails, and the outputs that they are of.
    pub(crate) fn normal_held_out(&self) -> Result<(QuantileFunction, Array1<f64>)> {
        let rows = self.parts[0].checked()?.places;
        let observed = self.problem().data.y().select(Axis(0), &rows);
        Ok((
            QuantileFunction::pooled(self.checked_components()?),
            observed,
        ))
    }

    /// Predicts from the `count` nearest rows. An exact model then gives up its exactness.
    pub fn with_neighbors(&self, count: usize) -> Result<Self> {
        let change = |part: &Part| {
            let problem = part.problem.predicting_from(count)?;
            if problem.solver.setting() == part.problem.solver.setting() {
                return Ok(Part {
                    problem,
                    checked: Memo::default(),
                    ..part.clone()
                });
            }
            Ok(Part {
                weight: part.weight,
                ..Part::new(problem)?
            })
        };
        Ok(self.with_parts(self.each_part(change)?))
    }

    /// The distribution of each observation given all the others. The first call costs O(n³).
    pub fn loo(&self) -> Result<&Prediction> {
        if let Some(known) = self.loo.get() {
            return Ok(known);
        }
        let check = self.spot_check()?;
        if check.rows.len() == self.problem().data.rows() {
            return Ok(&check.prediction);
        }
        let computed = self.predict_rows(|gp| gp.loo())?;
        Ok(self.loo.get_or_init(|| computed))
    }

    /// The distribution of each observation given the rows outside its fold. Rows with equal `labels` form a fold.
    pub fn k_fold(&self, labels: &[usize]) -> Result<Prediction> {
        self.predict_rows(|gp| gp.k_fold(labels))
    }

    /// The distribution of each observation given the rows that `validation` does not hide from it.
    pub fn held_out(&self, validation: &Validation) -> Result<Prediction> {
        self.predict_rows(|gp| validation.predict(gp))
    }

    /// [`loo`](Self::loo), or with neighbours its part for some rows, so that the cost does not grow with the table.
    pub fn spot_check(&self) -> Result<&SpotCheck> {
        if let Some(known) = self.spot_check.get() {
            return Ok(known);
        }
        let rows = self.parts[0].checked()?.places;
        let checked = self.problem().data.select(&rows);
        let prediction = self.pool_for(self.checked_components()?, &checked)?;
        let observed = checked.y().to_owned();
        Ok(self.spot_check.get_or_init(|| SpotCheck {
            rows,
            observed,
            prediction,
        }))
    }

    /// The scores of the leave-one-out predictions of all rows, or with neighbours of up to 5000 at random.
    pub fn diagnostics(&self) -> Result<Diagnostics> {
        let check = self.spot_check()?;
        check.prediction.diagnostics(&check.observed)
    }

    /// Adds observations, in O(n²) each, keeping the parameters. After an error the posterior is as it was.
    ///
    /// With neighbours each call takes O(n log n), however many rows it adds. With a family it takes as long as a new
    /// posterior.
    pub fn observe(&mut self, more: &Data) -> Result<()> {
        *self = self.with_parts(self.each_part(|part| part.extended(more))?);
        Ok(())
    }
}

impl std::fmt::Debug for Posterior {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut tuple = f.debug_tuple("Posterior");
        for part in &self.parts {
            tuple.field(&part.problem);
        }
        tuple.finish()
    }
}
