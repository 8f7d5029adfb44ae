//! What a criterion is written against: the prior process, and what its solver makes of it.

use crate::error::{Error, Result, check_length, require};
use crate::model::{Folds, Hiding, Problem, Process, rows_by_label};
use crate::parameter::{ParameterSpec, Theta};
use crate::propagation::Approximation;
use crate::score::{JointNormal, Normal};
use crate::solver::exact::{self, Kriging};
use krigrad_ad::{LikelihoodTerms, Matrix, Precision, Scalar, Split, Tape, Vector};
use ndarray::Array1;
use std::borrow::Cow;

/// A [`Problem`] on a tape. This is what a [`Criterion`](crate::criterion::Criterion) is written against.
///
/// Everything here is differentiable in the parameters, in the prediction points, and in the inputs and outputs once
/// those are replaced by variables. Inside a criterion, `gp.clone().with_outputs(..)` gives the same model on other
/// values, and keeps the gradient.
///
/// Under a [`Transform`](crate::Transform) g, every output, mean and covariance here is that of g(y) over the geometric
/// mean of g′(y). So a criterion stays in the output's units, and a log density has its Jacobian.
///
/// Under another [`Family`](crate::Family), or with censored outputs, held-out predictions are of the outcomes and the
/// posterior is that of the latent function. Whatever assumes normal outputs, such as their precision matrix, is an error.
///
/// ```
/// use krigrad_gp::{Data, Model, ad::Tape, kernel, ndarray::array};
///
/// let data = Data::new(array![[0.0], [0.3], [0.4]], array![0.1, 0.9, 1.1])?;
/// let tape = Tape::new();
/// let x = tape.var(data.x());
/// let graph = Model::new(kernel::matern52()).bind(&data)?.graph(&tape).with_inputs(x);
/// let variance = graph.predict_latent(tape.constant(array![[0.5]]))?.variance().sum();
/// // Moving the last point to the right, towards 0.5, lowers the variance there.
/// assert!(variance.backward().wrt(x)[[2, 0]] < 0.0);
/// # Ok::<(), krigrad_gp::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Graph<'t> {
    pub(crate) process: Process<'t>,
}

/// One fold, as [`Graph::joint_folds`] gives it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fold<'t> {
    /// Its places among [`Graph::outputs`].
    pub rows: Vec<usize>,
    /// Those outputs.
    pub outputs: Vector<'t>,
    /// Their distribution given the other rows.
    pub distribution: JointNormal<'t>,
}

impl<'t> Graph<'t> {
    /// The process, for `what` needs its whole covariance matrix.
    fn whole(&self, what: &str) -> Result<&Process<'t>> {
        self.problem().solver.require_whole_matrix(what)?;
        self.require_normal(what)?;
        Ok(&self.process)
    }

    pub(super) fn require_normal(&self, what: &str) -> Result<()> {
        let Some(family) = self.process.family() else {
            return Ok(());
        };
        let model = if family.is_censored() {
            "censored outputs".into()
        } else {
            format!("the {} family", family.kind.name())
        };
        Err(Error::Invalid(format!(
            "{what} is for normal outputs; a model with {model} can be fitted by ml, or by a rule such as nlpd"
        )))
    }

    /// The same with sites for the outputs of any family.
    fn whole_latent(&self, what: &str) -> Result<Process<'t>> {
        self.problem().solver.require_whole_matrix(what)?;
        Ok(match self.process.family() {
            Some(_) => Approximation::new(&self.process)?.process().clone(),
            None => self.process.clone(),
        })
    }

    /// What `predict` makes of these `rows`. Under a family it sees the sites, and the result is of the outcomes.
    fn predict_rows(
        &self,
        rows: &[usize],
        predict: impl FnOnce(&Process<'t>) -> Result<Normal<'t>>,
    ) -> Result<Normal<'t>> {
        if self.process.family().is_none() {
            return predict(&self.process);
        }
        let approximation = Approximation::new(&self.process)?;
        let latent = approximation.latent(rows, predict(approximation.process())?);
        approximation.outcomes(rows, latent)
    }

    /// Replaces the parameters, in the order of [`Problem::parameters`]. Panics on another length.
    #[track_caller]
    pub fn with_theta(self, theta: Vector<'t>) -> Self {
        let expected = self.theta().len();
        assert!(
            theta.len() == expected,
            "expected {expected} parameters, got {}",
            theta.len()
        );
        Self {
            process: self.process.with_theta(theta),
        }
    }

    /// Replaces the inputs. Panics on another shape.
    #[track_caller]
    pub fn with_inputs(self, x: Matrix<'t>) -> Self {
        let expected = self.problem().data().x().dim();
        let found = (x.nrows(), x.ncols());
        assert!(
            found == expected,
            "expected inputs of shape {expected:?}, got {found:?}"
        );
        Self {
            process: self.process.with_inputs(x),
        }
    }

    /// Replaces the outputs, as they are in the data, before any transform. Panics on another length.
    #[track_caller]
    pub fn with_outputs(self, y: Vector<'t>) -> Self {
        let expected = self.outputs().len();
        assert!(
            y.len() == expected,
            "expected {expected} outputs, got {}",
            y.len()
        );
        Self {
            process: self.process.with_outputs(y),
        }
    }

    /// For a criterion that gives the rows these shares: a transform's unit must weigh them alike.
    pub(super) fn weighted(&self, shares: Option<&Array1<f64>>) -> Cow<'_, Self> {
        if shares.is_none() || self.process.unit().is_none() {
            return Cow::Borrowed(self);
        }
        Cow::Owned(Self {
            process: self.process.clone().in_unit(shares),
        })
    }

    /// The problem that this graph was made from. Its values are plain numbers, which carry no gradient: for a second
    /// graph on the same parameters, clone this one.
    pub fn problem(&self) -> &Problem {
        &self.process.problem
    }

    /// The tape.
    pub fn tape(&self) -> &'t Tape {
        self.theta().tape()
    }

    /// All the parameters, in the data's units.
    pub fn theta(&self) -> Vector<'t> {
        self.process.theta()
    }

    /// The parameter with this full name.
    pub fn parameter(&self, name: &str) -> Result<Scalar<'t>> {
        let place = self.problem().parameters().position(name)?;
        Ok(self.theta().at(place))
    }

    /// Every parameter that has this name, in full or in short, such as all of `lengthscale`.
    pub fn parameter_vector(&self, name: &str) -> Result<Vector<'t>> {
        Ok(self
            .theta()
            .gather(&self.problem().parameters().places_of(name)?))
    }

    /// What a rule's [`score_with`](crate::score::ScoringRule::score_with) takes, given its `parameters`.
    pub fn theta_of(&self, parameters: &[ParameterSpec]) -> Result<Theta<'t>> {
        let slot = |spec| self.problem().parameters().criterion_slot(spec);
        let slots = parameters.iter().map(slot).collect::<Result<_>>()?;
        let theta = Theta::new(self.theta(), slots, 0..self.inputs().ncols());
        Ok(theta.with_output_scale(self.process.output_scale()))
    }

    /// The inputs X.
    pub fn inputs(&self) -> Matrix<'t> {
        self.process.inputs()
    }

    /// The outputs y.
    pub fn outputs(&self) -> Vector<'t> {
        self.process.outputs()
    }

    /// What is known of the outputs' mean: Hb if the trend has the prior N(b, P), and otherwise zeros.
    pub fn prior_mean(&self) -> Vector<'t> {
        let zeros = || self.tape().constant(Array1::zeros(self.outputs().len()));
        self.process.prior_mean(self.inputs()).unwrap_or_else(zeros)
    }

    /// K, the covariance matrix of the outputs: the kernel, the noise, any jitter, and HPHᵀ if the trend has a prior.
    ///
    /// The outputs are N([`prior_mean`](Self::prior_mean) + [`basis`](Self::basis)·β, K), with β unknown. What is built
    /// from K and y alone leaves both out; [`precision`](Self::precision) has them.
    ///
    /// Panics for a model with [neighbours](crate::Model::neighbors), which never forms it, or with a family.
    #[track_caller]
    pub fn covariance(&self) -> Matrix<'t> {
        match self.try_covariance() {
            Ok(covariance) => covariance,
            Err(error) => panic!("{error}"),
        }
    }

    pub(crate) fn try_covariance(&self) -> Result<Matrix<'t>> {
        let process = self.whole("the covariance matrix of all its rows")?;
        Ok(process.covariance())
    }

    /// H, an n×p matrix whose columns span the trend. It has none for a zero trend, or one with a prior.
    pub fn basis(&self) -> Matrix<'t> {
        self.process.basis(self.inputs())
    }

    /// Q, the precision matrix of the outputs once the trend is allowed for, and α = Q(y − prior mean).
    pub fn precision(&self) -> Result<Precision<'t>> {
        let process = self.whole("the precision matrix")?;
        let precision = process
            .covariance()
            .precision(process.centred().y, self.basis());
        precision.map_err(|error| process.explain(error))
    }

    /// The covariance matrix of the leave-one-out errors, Qᵢⱼ/(QᵢᵢQⱼⱼ).
    pub fn loo_covariance(&self) -> Result<Matrix<'t>> {
        // For its checks: without a row that the trend needs, Qᵢᵢ is only rounding error.
        let variance = self.loo()?.variance();
        Ok(self.precision()?.matrix * variance.outer(variance))
    }

    /// The prior covariances of the process, without noise, between two sets of points.
    pub fn prior_covariance(&self, a: Matrix<'t>, b: Matrix<'t>) -> Matrix<'t> {
        self.process.cross_covariance(a, b)
    }

    /// The distribution of each output given all the others.
    pub fn loo(&self) -> Result<Normal<'t>> {
        self.hiding(&Hiding::default())
    }

    /// The distribution of each output given the rows outside its fold. Rows with equal `labels` form a fold.
    ///
    /// There is a label for each row that was given, or for each that is used.
    pub fn k_fold(&self, labels: &[usize]) -> Result<Normal<'t>> {
        self.hiding(&Hiding {
            folds: Folds::Groups(labels.into()),
            buffer: None,
        })
    }

    /// The distribution of each output given the rows that are not hidden from it.
    pub(super) fn hiding(&self, hiding: &Hiding) -> Result<Normal<'t>> {
        let all = Vec::from_iter(0..self.problem().data().rows());
        self.predict_rows(&all, |process| {
            self.problem().solver.held_out(process, hiding)
        })
    }

    /// The joint distribution of each fold given the others, in the order of the `labels`' values. Those are as for
    /// [`k_fold`](Self::k_fold), and so is the cost.
    pub fn joint_folds(&self, labels: &[usize]) -> Result<Vec<Fold<'t>>> {
        let process = self.whole("the joint distribution of a fold")?;
        let folds = rows_by_label(&Folds::Groups(labels.into()).labels(&self.problem().rows)?);
        let blocks =
            process
                .covariance()
                .fold_precisions(process.centred().y, self.basis(), &folds);
        let blocks = blocks.map_err(|error| process.explain(error))?;
        let fold = |(rows, block): (Vec<usize>, Precision<'t>)| {
            let outputs = self.outputs().gather(&rows);
            let row = self.problem().source_rows()[rows[0]];
            let distribution =
                JointNormal::new(outputs, block).map_err(|_| Error::NotPositiveDefinite { row })?;
            Ok(Fold {
                rows,
                outputs,
                distribution,
            })
        };
        folds.into_iter().zip(blocks).map(fold).collect()
    }

    /// The distributions of the scored rows of one split after another, each given the rows that its split does not
    /// hide. Splits may overlap. Their rows are places among [`Graph::outputs`].
    pub fn held_out(&self, splits: &[Split]) -> Result<Normal<'t>> {
        check_splits(splits, self.outputs().len())?;
        self.problem()
            .solver
            .require_whole_matrix("predictions for any splits, or forecasts")?;
        let scored = Vec::from_iter(splits.iter().flat_map(Split::scored).copied());
        self.predict_rows(&scored, |process| exact::predict_splits(process, splits))
    }

    /// The quadratic form and the determinants that likelihoods are made of.
    pub fn likelihood_terms(&self) -> Result<LikelihoodTerms<'t>> {
        self.require_normal("a quadratic form")?;
        self.problem().solver.likelihood_terms(&self.process)
    }

    /// The posterior of the process, without noise, at each row of `points`.
    pub fn predict_latent(&self, points: Matrix<'t>) -> Result<Normal<'t>> {
        check_length("input columns", self.inputs().ncols(), points.ncols())?;
        let process = &self.whole_latent("predictions as a graph of its parameters")?;
        Kriging::new(process)?.marginals(process, points)
    }

    /// The posterior covariance matrix of the process, without noise, at the rows of `points`.
    pub fn posterior_covariance(&self, points: Matrix<'t>) -> Result<Matrix<'t>> {
        check_length("input columns", self.inputs().ncols(), points.ncols())?;
        let process = &self.whole_latent("a covariance matrix")?;
        Kriging::new(process)?.covariance(process, points)
    }
}

pub(super) fn check_splits(splits: &[Split], rows: usize) -> Result<()> {
    for &row in splits.iter().flat_map(Split::hidden) {
        require!(
            row < rows,
            "a split has row {row}, but there are only {rows} rows, counted from 0"
        );
    }
    Ok(())
}
