//! The trend: the mean of the process, as a combination of basis functions.

use super::independent_columns;
use super::regressors::{self, Coefficients, Regressor};
use crate::data::Data;
use crate::error::{Error, Result, check_finite, check_length, require};
use crate::parameter::{Owner, ParameterSpec, Parameters, Slot, Theta};
use crate::program::Program;
use crate::warning::{Facts, Warning};
use krigrad_ad::{Matrix, Tape, Var, Vector};
use krigrad_linalg as linalg;
use ndarray::{Array1, Array2, Axis};
use std::sync::Arc;

/// A basis with more terms than this, and than rows, is refused before it is built.
const MOST_TERMS_TRIED: usize = 2000;

/// The mean of the process: a combination of basis functions, with coefficients estimated from the data.
///
/// Held-out predictions estimate the coefficients again, and predictive variances include their uncertainty. A term
/// that is, on the data, a combination of those before it is left out with a warning.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub enum Trend {
    /// No trend.
    Zero,
    /// 1.
    #[default]
    Constant,
    /// 1, then each input that varies. A category gives a dummy for each level but the first, and a longitude with its
    /// latitude gives the distances east and north.
    Linear,
    /// The linear terms, then xᵢxⱼ for each i and each j ≤ i.
    Quadratic,
    /// Your own; see [`Trend::basis`].
    Basis(Basis),
}

type Terms = dyn for<'t> Fn(&Theta<'t>, Matrix<'t>) -> Matrix<'t> + Send + Sync;

/// A user's basis functions, made by [`Trend::basis`].
#[derive(Clone)]
pub struct Basis {
    specs: Vec<ParameterSpec>,
    terms: Arc<Terms>,
    /// If it was recorded.
    pub(crate) program: Option<Arc<Program>>,
}

impl Basis {
    pub(super) fn new(
        specs: Vec<ParameterSpec>,
        terms: impl for<'t> Fn(&Theta<'t>, Matrix<'t>) -> Matrix<'t> + Send + Sync + 'static,
    ) -> Self {
        Self {
            specs,
            terms: Arc::new(terms),
            program: None,
        }
    }
}

impl std::fmt::Debug for Basis {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Basis")
    }
}

impl Trend {
    /// A trend on your own basis: a graph from n rows of inputs to an n×p matrix.
    ///
    /// ```
    /// let seasonal = krigrad_gp::Trend::basis(|x| x.slice(.., ..1).sin());
    /// ```
    pub fn basis(graph: impl for<'t> Fn(Matrix<'t>) -> Matrix<'t> + Send + Sync + 'static) -> Self {
        Self::Basis(Basis::new(Vec::new(), move |_, x| graph(x)))
    }

    /// `zero`, `constant`, `linear`, `quadratic` or `basis`.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Zero => "zero",
            Self::Constant => "constant",
            Self::Linear => "linear",
            Self::Quadratic => "quadratic",
            Self::Basis(_) => "basis",
        }
    }

    pub(crate) fn reads_inputs(&self) -> bool {
        !matches!(self, Self::Zero | Self::Constant)
    }
}

impl std::str::FromStr for Trend {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let named = [Self::Zero, Self::Constant, Self::Linear, Self::Quadratic];
        let unknown = || {
            Error::Invalid(format!(
                "unknown trend `{name}`; choose zero, constant, linear or quadratic"
            ))
        };
        named
            .into_iter()
            .find(|trend| trend.name() == name)
            .ok_or_else(unknown)
    }
}

/// N(mean, covariance) on the trend's coefficients.
#[derive(Clone, Debug)]
pub(crate) struct CoefficientPrior {
    pub mean: Array1<f64>,
    pub covariance: Array2<f64>,
}

/// What is assumed of the coefficients.
#[derive(Clone, Copy)]
pub(super) enum TrendPrior<'a> {
    Flat,
    /// That of a family, on the scaled terms. [`BoundTrend::set_weak_prior`] gives its size.
    Weak,
    Given(&'a CoefficientPrior),
}

/// A trend that has met data.
#[derive(Clone, Debug)]
pub(crate) struct BoundTrend {
    pub kind: Trend,
    pub prior: Option<CoefficientPrior>,
    /// If the prior is a weak one: the standard deviation of each coefficient.
    pub weak_width: Option<f64>,
    /// The parameters of a user's basis.
    slots: Arc<[Slot]>,
    /// The linear terms of a polynomial.
    inputs: Vec<Regressor>,
    /// The terms whose coefficients are estimated, and those that add nothing to them.
    kept: Vec<usize>,
    redundant: Vec<usize>,
}

impl BoundTrend {
    pub(super) fn new(
        kind: &Trend,
        assumed: TrendPrior,
        data: &Data,
        parameters: &mut Parameters,
    ) -> Result<Self> {
        let prior = match assumed {
            TrendPrior::Given(prior) => Some(prior),
            TrendPrior::Flat | TrendPrior::Weak => None,
        };
        let coefficients = match prior {
            Some(_) => Coefficients::FromPrior,
            None => Coefficients::Estimated,
        };
        let inputs = match kind {
            Trend::Linear | Trend::Quadratic => regressors::all(data, coefficients),
            _ => Vec::new(),
        };
        if matches!(kind, Trend::Quadratic) && prior.is_none() {
            let terms = 1 + inputs.len() + pairs(&inputs).count();
            if terms > MOST_TERMS_TRIED.max(data.rows()) {
                return Err(too_few_rows(data.rows(), terms));
            }
        }
        let slots = match kind {
            Trend::Basis(basis) => parameters.declare_own(&basis.specs, Owner::Mean, data)?,
            _ => Vec::new(),
        };
        let mut trend = Self {
            kind: kind.clone(),
            prior: prior.cloned(),
            weak_width: None,
            slots: slots.into(),
            inputs,
            kept: Vec::new(),
            redundant: Vec::new(),
        };
        let tape = Tape::new();
        let terms = trend
            .terms(tape.constant(parameters.values()), tape.constant(data.x()))
            .value();
        check_length("rows of the trend's basis", data.rows(), terms.nrows())?;
        for term in terms.columns() {
            check_finite("the trend's basis", term)?;
        }
        match assumed {
            TrendPrior::Given(prior) => prior.check(terms.ncols())?,
            TrendPrior::Flat => trend.drop_redundant(&terms)?,
            TrendPrior::Weak => {
                trend.weak_width = Some(1.0);
                trend.prior = Some(CoefficientPrior {
                    mean: Array1::zeros(terms.ncols()),
                    covariance: Array2::eye(terms.ncols()),
                });
            }
        }
        Ok(trend)
    }

    /// If its prior is a weak one: centres the constant, and gives each coefficient this standard deviation.
    pub(super) fn set_weak_prior(&mut self, centre: f64, width: f64) {
        if let Some((prior, weak_width)) = self.prior.as_mut().zip(self.weak_width.as_mut()) {
            *weak_width = width;
            prior.mean[0] = centre;
            prior.covariance.diag_mut().fill(width * width);
        }
    }

    /// The user's prior, if there is one.
    pub(crate) fn given_prior(&self) -> Option<&CoefficientPrior> {
        self.prior.as_ref().filter(|_| self.weak_width.is_none())
    }

    fn drop_redundant(&mut self, terms: &Array2<f64>) -> Result<()> {
        self.kept = independent_columns(terms.view());
        self.redundant = (0..terms.ncols())
            .filter(|term| !self.kept.contains(term))
            .collect();
        // Once there is a term for each row, any further one looks redundant.
        if terms.ncols() > terms.nrows() && self.kept.len() == terms.nrows() {
            return Err(too_few_rows(terms.nrows(), terms.ncols()));
        }
        Ok(())
    }

    pub(super) fn redundancy_warning(&self) -> Option<Warning> {
        let terms: Vec<String> = self
            .redundant
            .iter()
            .map(|&term| self.term_name(term))
            .collect();
        (!terms.is_empty()).then(|| Warning::new(Facts::RedundantTrend { terms }))
    }

    /// The error for a column of H that the algebra could not tell from those before it.
    pub(super) fn collinear(&self, column: usize) -> Error {
        Error::CollinearTrend {
            term: self.term_name(self.kept[column]),
        }
    }

    /// The matrix that takes the coefficients that are estimated to those of all terms in the inputs' own units.
    pub(crate) fn unscaling(&self) -> Array2<f64> {
        if let Some(prior) = self.given_prior() {
            return Array2::eye(prior.mean.len());
        }
        let kept = match &self.prior {
            Some(weak) => Vec::from_iter(0..weak.mean.len()),
            None => self.kept.clone(),
        };
        let mut matrix = Array2::eye(kept.len() + self.redundant.len());
        for (i, input) in self.inputs.iter().enumerate() {
            matrix[[0, 1 + i]] = input.intercept();
            matrix[[1 + i, 1 + i]] = input.slope();
        }
        let d = self.inputs.len();
        for (term, (i, j)) in (1 + d..matrix.ncols()).zip(pairs(&self.inputs)) {
            let [first, second] = [&self.inputs[i], &self.inputs[j]];
            matrix[[0, term]] = first.intercept() * second.intercept();
            matrix[[1 + i, term]] += first.slope() * second.intercept();
            matrix[[1 + j, term]] += first.intercept() * second.slope();
            matrix[[term, term]] = first.slope() * second.slope();
        }
        matrix.select(Axis(1), &kept)
    }

    /// The terms of a user's basis have only their numbers.
    pub(crate) fn term_name(&self, term: usize) -> String {
        if term == 0 && !matches!(self.kind, Trend::Basis(_)) {
            return "(constant)".into();
        }
        let name_of = |index: usize| &self.inputs[index].name;
        let d = self.inputs.len();
        if (1..=d).contains(&term) {
            return name_of(term - 1).clone();
        }
        match term
            .checked_sub(d + 1)
            .and_then(|product| pairs(&self.inputs).nth(product))
        {
            Some((i, j)) => format!("{} * {}", name_of(i), name_of(j)),
            None => term.to_string(),
        }
    }

    /// Every basis function at each row of `points`.
    pub(crate) fn terms<'t>(&self, theta: Vector<'t>, points: Matrix<'t>) -> Matrix<'t> {
        match &self.kind {
            Trend::Basis(basis) => {
                return (basis.terms)(
                    &Theta::new(theta, self.slots.clone(), 0..points.ncols()),
                    points,
                );
            }
            Trend::Zero => return no_terms(points),
            Trend::Constant | Trend::Linear | Trend::Quadratic => {}
        }
        let linear: Vec<_> = self
            .inputs
            .iter()
            .map(|input| input.column(points))
            .collect();
        let mut terms = vec![points.tape().constant(Array2::ones((points.nrows(), 1)))];
        terms.extend(&linear);
        if let Trend::Quadratic = self.kind {
            terms.extend(pairs(&self.inputs).map(|(i, j)| linear[i] * linear[j]));
        }
        Var::concatenate(Axis(1), &terms)
    }

    /// How many coefficients are estimated.
    pub(crate) fn estimated_terms(&self) -> usize {
        self.kept.len()
    }

    /// H: the terms whose coefficients are estimated. Under a prior there are none.
    pub(crate) fn basis<'t>(&self, theta: Vector<'t>, points: Matrix<'t>) -> Matrix<'t> {
        if self.kept.is_empty() {
            no_terms(points)
        } else if self.redundant.is_empty() {
            self.terms(theta, points)
        } else {
            self.terms(theta, points).t().gather(&self.kept).t()
        }
    }

    /// Under a prior N(b, P), the terms at `points` times b.
    pub(crate) fn prior_mean<'t>(
        &self,
        theta: Vector<'t>,
        points: Matrix<'t>,
    ) -> Option<Vector<'t>> {
        let mean = points.tape().constant(&self.prior.as_ref()?.mean);
        Some(self.terms(theta, points).matmul(mean))
    }

    /// Under a prior N(b, P), the terms at `points` times P.
    pub(super) fn terms_times_prior_covariance<'t>(
        &self,
        theta: Vector<'t>,
        points: Matrix<'t>,
    ) -> Option<Matrix<'t>> {
        let covariance = points.tape().constant(&self.prior.as_ref()?.covariance);
        Some(self.terms(theta, points).matmul(covariance))
    }

    /// Whether adding a constant to the outputs only shifts the predictions.
    pub(super) fn absorbs_shifts(&self) -> bool {
        self.given_prior().is_none()
            && matches!(
                self.kind,
                Trend::Constant | Trend::Linear | Trend::Quadratic
            )
    }
}

fn no_terms(points: Matrix) -> Matrix {
    points.tape().constant(Array2::zeros((points.nrows(), 0)))
}

/// The products of a quadratic: each linear term i, with each j ≤ i.
fn pairs(linear: &[Regressor]) -> impl Iterator<Item = (usize, usize)> {
    let all = (0..linear.len()).flat_map(|i| (0..=i).map(move |j| (i, j)));
    all.filter(|&(i, j)| linear[i].has_product_with(&linear[j]))
}

fn too_few_rows(rows: usize, trend_terms: usize) -> Error {
    Error::TooFewRows {
        rows,
        needed: trend_terms + 2,
        trend_terms,
    }
}

impl CoefficientPrior {
    fn check(&self, terms: usize) -> Result<()> {
        check_length(
            "prior means, one for each term of the trend",
            terms,
            self.mean.len(),
        )?;
        check_length(
            "rows of the trend's prior covariance",
            terms,
            self.covariance.nrows(),
        )?;
        check_length(
            "columns of the trend's prior covariance",
            terms,
            self.covariance.ncols(),
        )?;
        check_finite("the trend's prior mean", self.mean.view())?;
        let p = &self.covariance;
        let tolerance = 1e-12 * p.diag().sum();
        let symmetric = p.iter().zip(p.t()).all(|(a, b)| (a - b).abs() <= tolerance);
        let eigen = linalg::symmetric_eigen(p.view());
        let definite =
            eigen.is_ok_and(|(values, _)| values.iter().all(|&value| value >= -tolerance));
        require!(
            symmetric && definite,
            "the trend's prior covariance must be symmetric and positive semi-definite"
        );
        Ok(())
    }
}
