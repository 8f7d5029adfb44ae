//! A problem on a tape: the prior's means and covariances, as graphs of θ, X and y.
//!
//! Under a transform they are those of g(y). A criterion must not gain from a transform that merely shrinks the
//! outputs, so it sees all of them in a unit, the geometric mean of g′(y). Any log density then has its Jacobian.

mod moments;

use super::Problem;
use crate::error::Error;
use crate::parameter::{OutputScale, Parameter};
use crate::score::Normal;
use krigrad_ad::{self as ad, Matrix, Scalar, Tape, Tensor, Vector};
use krigrad_linalg::Extremes;
use ndarray::Array1;
use std::cell::OnceCell;
use std::rc::Rc;
use std::sync::Arc;

/// From this many rows on, an evaluation uses threads.
const THREADED_ROWS: usize = 160;

/// Whether a backward pass to θ will follow.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Derivatives {
    Wanted,
    NotWanted,
    /// The tape is a user's, or that of a Hessian.
    OfAnyOrder,
}

/// The process before it is conditioned on its data. It knows nothing of how that will be done.
#[derive(Clone, Debug)]
pub(crate) struct Process<'t> {
    pub problem: Problem,
    theta: Vector<'t>,
    /// The data go on the tape when they are first needed: a prediction from neighbours needs few of them.
    x: OnceCell<Matrix<'t>>,
    /// In the data's own units.
    y: OnceCell<Vector<'t>>,
    /// Whether a user has put other values in place of either.
    pub has_other_data: bool,
    pub has_other_inputs: bool,
    pub derivatives: Derivatives,
    /// In place of the outputs and the noise that the data and the model give.
    observed: Option<Observed<'t>>,
    /// Each row's share in the unit, if there is one.
    unit_shares: Option<Array1<f64>>,
    /// Whether the unit keeps the size that the observed outputs give it, whatever is put in their place.
    keeps_unit: bool,
    scaled: OnceCell<Scaled<'t>>,
    outputs: OnceCell<Vector<'t>>,
    covariance: OnceCell<Matrix<'t>>,
    /// Shared by the sweeps of expectation propagation, which change only the diagonal.
    kept_kernel: Option<Rc<OnceCell<Tensor>>>,
}

/// An output for each row, as it is after any transform, and the variance of its noise.
#[derive(Clone, Copy, Debug)]
struct Observed<'t> {
    outputs: Vector<'t>,
    nugget: Vector<'t>,
}

/// What the transform and the unit make of θ.
#[derive(Clone, Copy, Debug)]
struct Scaled<'t> {
    unit: Option<Scalar<'t>>,
    theta: Vector<'t>,
}

/// The outputs less what is known of their mean.
pub(crate) struct Centred<'t> {
    pub y: Vector<'t>,
    /// Taken off first when the trend absorbs it, so that outputs far from zero keep their digits.
    pub offset: f64,
}

impl Problem {
    /// The problem on a tape, with its data as constants.
    pub(crate) fn process<'t>(&self, tape: &'t Tape, derivatives: Derivatives) -> Process<'t> {
        let theta = match derivatives {
            Derivatives::Wanted | Derivatives::OfAnyOrder => tape.var(self.parameters.values()),
            Derivatives::NotWanted => tape.constant(self.parameters.values()),
        };
        Process {
            derivatives,
            ..Process::new(self.clone(), theta)
        }
    }

    /// Runs `work` on a fresh tape.
    pub(crate) fn on_tape<T: Send>(
        &self,
        derivatives: Derivatives,
        work: impl for<'t> FnOnce(Process<'t>) -> T + Send,
    ) -> T {
        let run = || work(self.process(&Tape::new(), derivatives));
        if self.data.rows() < THREADED_ROWS {
            return run();
        }
        // Starting inside the thread pool spares waking it for each op.
        rayon::scope(|_| run())
    }
}

impl<'t> Process<'t> {
    fn new(problem: Problem, theta: Vector<'t>) -> Self {
        Self {
            problem,
            theta,
            x: OnceCell::new(),
            y: OnceCell::new(),
            has_other_data: false,
            has_other_inputs: false,
            derivatives: Derivatives::OfAnyOrder,
            observed: None,
            unit_shares: None,
            keeps_unit: false,
            scaled: OnceCell::new(),
            outputs: OnceCell::new(),
            covariance: OnceCell::new(),
            kept_kernel: None,
        }
    }

    pub(crate) fn is_constant(&self) -> bool {
        self.derivatives == Derivatives::NotWanted
    }

    /// The same model, θ and unit on the rows of another problem.
    pub(crate) fn on(&self, problem: Problem) -> Self {
        Self {
            scaled: self.scaled().into(),
            derivatives: self.derivatives,
            kept_kernel: self.kept_kernel.clone(),
            ..Self::new(problem, self.theta)
        }
    }

    /// With these `outputs`, as they are after any transform, and all that each adds to the diagonal.
    pub(crate) fn observing(self, outputs: Vector<'t>, nugget: Vector<'t>) -> Self {
        Self {
            observed: Some(Observed { outputs, nugget }),
            covariance: OnceCell::new(),
            ..self
        }
    }

    /// Whether other outputs stand in for the data's.
    pub(super) fn has_stand_ins(&self) -> bool {
        self.observed.is_some()
    }

    /// For a process without derivatives: it takes its [noiseless covariance](Self::noiseless_covariance) from `kept`, or
    /// leaves it there.
    pub(crate) fn keeping_kernel(self, kept: &Rc<OnceCell<Tensor>>) -> Self {
        Self {
            kept_kernel: Some(kept.clone()),
            ..self
        }
    }

    /// The same on some of its rows.
    pub(crate) fn select(&self, rows: &[usize]) -> Self {
        let some = self.on(self.problem.select_rows(rows));
        match self.observed {
            Some(all) => some.observing(all.outputs.gather(rows), all.nugget.gather(rows)),
            None => some,
        }
    }

    /// The same as constants on another tape, without a unit.
    pub(crate) fn on_other_tape<'s>(&self, tape: &'s Tape) -> Process<'s> {
        let process = self.problem.process(tape, Derivatives::NotWanted);
        let copy = |vector: Vector| tape.shared(&vector.tensor());
        match self.observed {
            Some(own) => process.observing(copy(own.outputs), copy(own.nugget)),
            None => process,
        }
    }

    fn raw_outputs(&self) -> Vector<'t> {
        *self
            .y
            .get_or_init(|| self.theta.tape().constant(self.problem.data.y()))
    }

    /// θ as the kernel takes it.
    pub(crate) fn kernel_theta(&self) -> Vector<'t> {
        self.scaled().theta
    }

    pub(crate) fn theta(&self) -> Vector<'t> {
        self.theta
    }

    pub(crate) fn inputs(&self) -> Matrix<'t> {
        *self
            .x
            .get_or_init(|| self.theta.tape().constant(self.problem.data.x()))
    }

    pub(crate) fn outputs(&self) -> Vector<'t> {
        if let Some(observed) = self.observed {
            return observed.outputs;
        }
        *self.outputs.get_or_init(|| {
            let transformed = self.problem.transform.apply(self.theta, self.raw_outputs());
            self.unit().map_or(transformed, |unit| transformed / unit)
        })
    }

    pub(crate) fn with_theta(self, theta: Vector<'t>) -> Self {
        Self {
            theta,
            derivatives: Derivatives::OfAnyOrder,
            ..self
        }
        .afresh()
    }

    pub(crate) fn with_inputs(self, x: Matrix<'t>) -> Self {
        Self {
            x: x.into(),
            has_other_inputs: true,
            has_other_data: true,
            derivatives: Derivatives::OfAnyOrder,
            ..self
        }
        .afresh()
    }

    pub(crate) fn with_outputs(self, y: Vector<'t>) -> Self {
        let covariance = self.covariance.clone();
        let mut process = Self {
            y: y.into(),
            has_other_data: true,
            derivatives: Derivatives::OfAnyOrder,
            ..self
        }
        .afresh();
        if process.problem.transform.is_identity() {
            process.covariance = covariance;
        }
        process
    }

    /// With a draw in place of the outputs, and a criterion of the same size as before.
    pub(crate) fn with_draw(self, y: Vector<'t>) -> Self {
        Self {
            keeps_unit: true,
            ..self
        }
        .with_outputs(y)
    }

    /// In the unit that has these shares of the rows, or else equal ones. Without a transform nothing changes.
    pub(crate) fn in_unit(mut self, shares: Option<&Array1<f64>>) -> Self {
        if self.problem.transform.is_identity() {
            return self;
        }
        let rows = self.problem.data.rows();
        let equal = || Array1::from_elem(rows, 1.0 / rows as f64);
        self.unit_shares = Some(shares.cloned().unwrap_or_else(equal));
        self.afresh()
    }

    fn afresh(self) -> Self {
        Self {
            outputs: OnceCell::new(),
            scaled: OnceCell::new(),
            covariance: OnceCell::new(),
            ..self
        }
    }

    fn scaled(&self) -> Scaled<'t> {
        *self.scaled.get_or_init(|| {
            let transform = &self.problem.transform;
            let mut scaled = Scaled {
                unit: None,
                theta: self.theta,
            };
            if let Some(shares) = &self.unit_shares {
                let log_unit_of = |y| (transform.log_slope(self.theta, y) * shares).sum();
                let mut log_unit = log_unit_of(self.raw_outputs());
                if self.keeps_unit {
                    let observed = self.theta.tape().constant(self.problem.data.y());
                    log_unit += (log_unit_of(observed) - log_unit).stop_gradient();
                }
                let power = |parameter: &Parameter| -2.0 * f64::from(parameter.is_scale());
                let powers: Array1<f64> = self.problem.parameters.iter().map(power).collect();
                scaled.theta *= (log_unit * &powers).exp();

                scaled.unit = Some(log_unit.exp());
            }
            scaled
        })
    }

    /// What g(y) is divided by.
    pub(crate) fn unit(&self) -> Option<Scalar<'t>> {
        self.scaled().unit
    }

    pub(crate) fn output_scale(&self) -> Option<OutputScale<'t>> {
        let unit = self.unit()?;
        let transform = self.problem.transform.clone();
        Some(OutputScale {
            transform: Arc::new(move |theta, y| transform.apply(theta, y)),
            unit,
        })
    }

    /// What ln p(y) has beyond the log density of each of the outputs here: ln g′(y), less the logarithm of the unit.
    pub(crate) fn log_jacobian(&self) -> Vector<'t> {
        let log_slope = self
            .problem
            .transform
            .log_slope(self.theta, self.raw_outputs());
        self.unit().map_or(log_slope, |unit| log_slope - unit.ln())
    }

    pub(crate) fn centred(&self) -> Centred<'t> {
        let trend = &self.problem.trend;
        let y = self.outputs();
        if let Some(mean) = self.prior_mean(self.inputs()) {
            return Centred {
                y: y - mean,
                offset: 0.0,
            };
        }
        let offset = if trend.absorbs_shifts() {
            Extremes::of(y.tensor().as_slice()).midrange()
        } else {
            0.0
        };
        Centred {
            y: y - offset,
            offset,
        }
    }

    /// [`Process::centred`] for some of the rows, with the `offset` that all of them have.
    pub(crate) fn centred_by(&self, offset: f64) -> Vector<'t> {
        let y = self.outputs() - offset;
        self.prior_mean(self.inputs()).map_or(y, |mean| y - mean)
    }

    /// Undoes [`Process::centred`] for a prediction at `points`.
    pub(crate) fn uncentre(
        &self,
        points: Matrix<'t>,
        offset: f64,
        mean: Vector<'t>,
        variance: Vector<'t>,
    ) -> Normal<'t> {
        let mean = match self.prior_mean(points) {
            Some(prior_mean) => mean + prior_mean,
            None => mean,
        };
        Normal::with_offset(offset, mean, variance)
    }

    /// The failure of an op on K and H, in terms of the user's rows and columns.
    pub(crate) fn explain(&self, error: ad::Error) -> Error {
        let problem = &self.problem;
        match error {
            ad::Error::NotPositiveDefinite { pivot } => Error::NotPositiveDefinite {
                row: problem.rows.used[pivot],
            },
            ad::Error::TrendNeedsRow { row } => Error::TrendNeedsRow {
                row: problem.rows.used[row],
            },
            ad::Error::CollinearTrend { column } => problem.trend.collinear(column),
            other => other.into(),
        }
    }
}
