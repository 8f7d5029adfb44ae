use crate::ad::{Matrix, Tape, Var, Vector};
use crate::data::{check_finite, extremes};
use crate::error::{check_length, require};
use crate::{Data, Error, Result};
use krigrad_linalg as linalg;
use ndarray::{Array1, Array2, Axis};
use std::sync::Arc;

/// A term whose squared sine to the span of the earlier ones is below this adds nothing to them.
const COLLINEAR: f64 = 1e-12;

/// The mean of the process: a combination of basis functions, with coefficients estimated from the data.
///
/// Held-out predictions estimate the coefficients again, and predictive variances include their uncertainty.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub enum Trend {
    /// No trend.
    Zero,
    /// 1.
    #[default]
    Constant,
    /// 1, then each input that varies.
    Linear,
    /// The linear terms, then xᵢxⱼ for each i and each j ≤ i.
    Quadratic,
    /// Your own; see [`Trend::basis`].
    Basis(Basis),
}

/// A user's basis functions, made by [`Trend::basis`].
#[derive(Clone)]
pub struct Basis(Arc<dyn for<'t> Fn(Matrix<'t>) -> Matrix<'t> + Send + Sync>);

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
        Self::Basis(Basis(Arc::new(graph)))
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
}

impl std::str::FromStr for Trend {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let found = [Self::Zero, Self::Constant, Self::Linear, Self::Quadratic]
            .into_iter()
            .find(|trend| trend.name() == name);
        found.ok_or_else(|| {
            Error::Invalid(format!(
                "unknown trend `{name}`; choose zero, constant, linear or quadratic"
            ))
        })
    }
}

/// N(mean, covariance) on the trend's coefficients.
#[derive(Clone, Debug)]
pub(crate) struct CoefficientPrior {
    pub mean: Array1<f64>,
    pub covariance: Array2<f64>,
}

/// A trend that has met data.
#[derive(Clone, Debug)]
pub(crate) struct BoundTrend {
    pub trend: Trend,
    pub prior: Option<CoefficientPrior>,
    /// The inputs of a polynomial, with what maps each to [−1, 1]: the span is the same, and far better conditioned.
    inputs: Vec<(usize, f64, f64)>,
}

impl BoundTrend {
    pub(crate) fn new(
        trend: &Trend,
        prior: Option<&CoefficientPrior>,
        data: &Data,
    ) -> Result<Self> {
        let spans = data
            .x()
            .columns()
            .into_iter()
            .map(extremes)
            .collect::<Vec<_>>()
            .into_iter()
            .enumerate();
        let inputs = match (trend, prior) {
            // A prior speaks of the coefficients of the inputs as they are.
            (Trend::Linear | Trend::Quadratic, Some(_)) => {
                spans.map(|(j, _)| (j, 0.0, 1.0)).collect()
            }
            (Trend::Linear | Trend::Quadratic, None) => spans
                .filter(|(_, (low, high))| high > low)
                .map(|(j, (low, high))| (j, low + (high - low) / 2.0, (high - low) / 2.0))
                .collect(),
            _ => Vec::new(),
        };
        let bound = Self {
            trend: trend.clone(),
            prior: prior.cloned(),
            inputs,
        };
        let (rows, d) = (data.rows(), bound.inputs.len());
        // Before the basis is built: with many inputs it is huge.
        let terms = 1 + d + d * (d + 1) / 2;
        if matches!(trend, Trend::Quadratic) && prior.is_none() && terms > rows {
            return Err(Error::TooFewRows {
                rows,
                needed: terms + 2,
                trend_terms: terms,
            });
        }
        let basis = bound.terms(Tape::new().constant(data.x())).value();
        check_length("rows of the trend's basis", rows, basis.nrows())?;
        basis
            .columns()
            .into_iter()
            .try_for_each(|term| check_finite("the trend's basis", term))?;
        match prior {
            Some(prior) => prior.check(basis.ncols())?,
            None => bound.check_rank(&basis, data)?,
        }
        Ok(bound)
    }

    fn check_rank(&self, basis: &Array2<f64>, data: &Data) -> Result<()> {
        let (rows, terms) = basis.dim();
        if terms > rows {
            return Err(Error::TooFewRows {
                rows,
                needed: terms + 2,
                trend_terms: terms,
            });
        }
        let mut factor = basis.t().dot(basis);
        let norms = factor.diag().to_owned();
        let dependent = match linalg::cholesky(factor.view_mut()) {
            Err(linalg::Error::NotPositiveDefinite { pivot }) => Some(pivot),
            _ => (0..terms).find(|&j| !(factor[[j, j]].powi(2) > COLLINEAR * norms[j])),
        };
        dependent.map_or(Ok(()), |term| Err(self.collinear(term, data)))
    }

    pub(crate) fn collinear(&self, term: usize, data: &Data) -> Error {
        let names: Vec<_> = self
            .inputs
            .iter()
            .map(|&(j, ..)| data.input_names()[j].clone())
            .collect();
        let products = pairs(names.len()).map(|(i, j)| format!("{} * {}", names[i], names[j]));
        let name = term
            .checked_sub(1)
            .and_then(|index| names.iter().cloned().chain(products).nth(index));
        Error::CollinearTrend {
            term: name.unwrap_or_else(|| term.to_string()),
        }
    }

    /// Every basis function at each row of `points`.
    fn terms<'t>(&self, points: Matrix<'t>) -> Matrix<'t> {
        let mut terms = match &self.trend {
            Trend::Basis(Basis(graph)) => return graph(points),
            Trend::Zero => return points.slice(.., ..0).stop_gradient(),
            _ => vec![points.tape().constant(Array2::ones((points.nrows(), 1)))],
        };
        terms.extend(
            self.inputs
                .iter()
                .map(|&(j, centre, radius)| (points.slice(.., j..=j) - centre) / radius),
        );
        if let Trend::Quadratic = self.trend {
            pairs(self.inputs.len()).for_each(|(i, j)| terms.push(terms[1 + i] * terms[1 + j]));
        }
        Var::concatenate(Axis(1), &terms)
    }

    /// H: the basis whose coefficients are estimated. Under a prior there is none.
    pub(crate) fn basis<'t>(&self, points: Matrix<'t>) -> Matrix<'t> {
        if self.prior.is_some() {
            points.slice(.., ..0).stop_gradient()
        } else {
            self.terms(points)
        }
    }

    /// Under a prior N(b, P): the mean Hb at `points`, HP, and H.
    pub(crate) fn under_prior<'t>(
        &self,
        points: Matrix<'t>,
    ) -> Option<(Vector<'t>, Matrix<'t>, Matrix<'t>)> {
        let (prior, tape) = (self.prior.as_ref()?, points.tape());
        let h = self.terms(points);
        Some((
            h.matmul(tape.constant(&prior.mean)),
            h.matmul(tape.constant(&prior.covariance)),
            h,
        ))
    }

    /// Whether adding a constant to the outputs only shifts the predictions.
    pub(crate) fn absorbs_shifts(&self) -> bool {
        self.prior.is_none()
            && matches!(
                self.trend,
                Trend::Constant | Trend::Linear | Trend::Quadratic
            )
    }
}

fn pairs(d: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..d).flat_map(|i| (0..=i).map(move |j| (i, j)))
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
        let (p, size) = (&self.covariance, self.covariance.diag().sum());
        let symmetric = p
            .iter()
            .zip(p.t())
            .all(|(a, b)| (a - b).abs() <= 1e-12 * size);
        let definite = || {
            linalg::symmetric_eigen(p.view())
                .is_ok_and(|(values, _)| values.iter().all(|&v| v >= -1e-12 * size))
        };
        require!(
            symmetric && definite(),
            "the trend's prior covariance must be symmetric and positive semi-definite"
        );
        Ok(())
    }
}
