//! Sweeps until the sites have converged. All sites move at once, with damping and Anderson's acceleration.

use super::update;
use crate::error::{Error, Result};
use crate::family::{Cavities, FittedFamily, LatentScale, Span, Tilted};
use crate::model::{Convergence, Derivatives, Problem, Sites};
use crate::score::Normal;
use krigrad_ad::{Anderson, Tape, Tensor};
use ndarray::{Array1, Axis, Zip, concatenate, s};
use std::cell::OnceCell;
use std::rc::Rc;
use std::sync::Arc;

const MOST_SWEEPS: usize = 200;
const DAMPING: f64 = 0.8;
const LEAST_DAMPING: f64 = 0.05;
/// The acceleration starts again, with half the damping, after so many sweeps without a new least change.
const PATIENCE: usize = 6;
/// A change below this that will not shrink is rounding error.
const ROUNDING: f64 = 1e-4;
/// One sweep lowers a precision to no less than this share of what it was or is asked to be.
const STEEPEST_FALL: f64 = 0.2;
/// A precision is negative, and not just rounding error, if the tilted variance is this many times the cavity's.
const WIDER: f64 = 1.0001;

/// How nearly the sites must have converged.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Accuracy {
    /// For a search on a criterion that is stationary in the sites, and so has the square of their error.
    Stationary,
    /// For any other search.
    Search,
    Full,
}

impl Accuracy {
    fn tolerance(self) -> f64 {
        match self {
            Self::Stationary => 1e-4,
            Self::Search => 1e-6,
            Self::Full => 1e-9,
        }
    }
}

impl Problem {
    /// With sites that have converged at its parameters, if it has a family. They start from those that it has.
    pub(crate) fn propagated(&self, accuracy: Accuracy) -> Result<Self> {
        let tolerance = accuracy.tolerance();
        let is_done = self
            .convergence()
            .is_some_and(|known| known.tolerance <= tolerance);
        let Some(family) = self.fitted_family().filter(|_| !is_done) else {
            return Ok(self.clone());
        };
        let start = self
            .sites
            .as_deref()
            .filter(|sites| sites.rows == self.rows.used);
        let sweeps = Sweeps::new(self, family);
        let sites = match start.map(|start| sweeps.converge(start.clone(), tolerance)) {
            Some(Ok(sites)) => sites,
            // Whether these parameters can be used must not depend on those before them.
            _ => sweeps.converge(sweeps.first_sites()?, tolerance)?,
        };
        Ok(self.starting_from(Some(Arc::new(sites))))
    }
}

/// What the sweeps at one θ share.
struct Sweeps<'a> {
    problem: &'a Problem,
    family: FittedFamily,
    /// In the unit of any transform.
    outputs: Array1<f64>,
    details: Array1<f64>,
    has_site: Array1<f64>,
    kernel: Rc<OnceCell<Tensor>>,
}

/// The sites as one vector: their precisions, and then their pulls from `centre`.
struct State {
    natural: Array1<f64>,
    centre: Array1<f64>,
}

/// What one sweep found.
struct Sweep {
    cavity_mean: Array1<f64>,
    cavity_variance: Array1<f64>,
    tilted: Tilted<Array1<f64>>,
}

impl State {
    fn rows(&self) -> usize {
        self.centre.len()
    }

    fn precision(&self) -> Array1<f64> {
        self.natural.slice(s![..self.rows()]).to_owned()
    }

    fn pull(&self) -> Array1<f64> {
        self.natural.slice(s![self.rows()..]).to_owned()
    }

    fn mean(&self) -> Array1<f64> {
        self.pull() / self.precision() + &self.centre
    }

    /// Goes to the `proposed` sites, but with any that would fall too far only part of the way to its `target`.
    fn advance(&mut self, mut proposed: Array1<f64>, target: &Self) {
        let rows = self.rows();
        for row in 0..rows {
            if !(proposed[row] >= STEEPEST_FALL * self.natural[row].min(target.natural[row])) {
                for place in [row, rows + row] {
                    proposed[place] = f64::midpoint(self.natural[place], target.natural[place]);
                }
            }
        }
        self.natural = proposed;
    }
}

impl Sweep {
    fn tilted_mean(&self) -> Array1<f64> {
        &self.cavity_mean + &self.tilted.shift
    }
}

impl<'a> Sweeps<'a> {
    fn new(problem: &'a Problem, family: FittedFamily) -> Self {
        let tape = Tape::new();
        let process = problem.process(&tape, Derivatives::NotWanted).in_unit(None);
        Self {
            problem,
            family,
            outputs: process.outputs().value(),
            details: problem.data.detail_values(),
            has_site: process.has_site(),
            kernel: Rc::default(),
        }
    }

    /// Those that each row would have if the others told only of the latent scale.
    fn first_sites(&self) -> Result<Sites> {
        let rows = self.outputs.len();
        let bound = &self.family.bound;
        // The scale of censored outputs may be that of another transform's parameters.
        let scale = if bound.is_censored() {
            LatentScale::of(&self.outputs, 0.0)
        } else {
            bound.scale
        };
        let sweep = self.tilt(
            Array1::from_elem(rows, scale.centre),
            Array1::from_elem(rows, scale.variance),
            None,
        )?;
        let state = self.target(&sweep, sweep.tilted_mean());
        Ok(self.sites(&state, None))
    }

    fn sites(&self, state: &State, convergence: Option<Convergence>) -> Sites {
        Sites {
            rows: self.problem.rows.used.clone(),
            precision: state.precision(),
            mean: state.mean(),
            convergence,
            is_saved: false,
        }
    }

    fn tilt(
        &self,
        cavity_mean: Array1<f64>,
        cavity_variance: Array1<f64>,
        spans: Option<&[Span]>,
    ) -> Result<Sweep> {
        let cavities = Cavities {
            mean: cavity_mean.view(),
            variance: cavity_variance.view(),
            details: self.details.view(),
        };
        Ok(Sweep {
            tilted: self.family.tilt(self.outputs.view(), cavities, spans)?,
            cavity_mean,
            cavity_variance,
        })
    }

    fn sweep(
        &self,
        precision: &Array1<f64>,
        mean: &Array1<f64>,
        spans: Option<&[Span]>,
    ) -> Result<Sweep> {
        let tape = Tape::new();
        let process = self
            .problem
            .process(&tape, Derivatives::NotWanted)
            .in_unit(None)
            .keeping_kernel(&self.kernel);
        let with_sites = process.with_sites(tape.constant(mean), tape.constant(precision.recip()));
        let cavities = with_sites.cavities()?;
        self.tilt(cavities.mean().value(), cavities.variance().value(), spans)
    }

    /// The sites that a `sweep` asks for.
    fn target(&self, sweep: &Sweep, centre: Array1<f64>) -> State {
        let tape = Tape::new();
        let cavities = Normal::new(
            tape.constant(&sweep.cavity_mean),
            tape.constant(&sweep.cavity_variance),
        );
        let tilted = Tilted {
            log_probability: tape.constant(&sweep.tilted.log_probability),
            shift: tape.constant(&sweep.tilted.shift),
            variance: tape.constant(&sweep.tilted.variance),
            spans: Vec::new(),
        };
        let sites = update::matching(
            cavities,
            &tilted,
            tape.constant(&centre),
            tape.constant(&self.has_site),
        );
        State {
            natural: concatenate![Axis(0), sites.precision.value(), sites.pull.value()],
            centre,
        }
    }

    /// The variance in which the change of each site is measured. It is that of the row's latent value, or more where many
    /// weak sites act together.
    fn scale(&self, sweep: &Sweep, target: &State) -> Array1<f64> {
        let precision = target.precision();
        let usual = precision.dot(&self.has_site) / self.has_site.sum().max(1.0);
        let of_row = |&own: &f64, &variance: &f64, &has_site: &f64| {
            if has_site > 0.0 {
                variance.max((own + usual).recip())
            } else {
                1.0
            }
        };
        Zip::from(&precision)
            .and(&sweep.tilted.variance)
            .and(&self.has_site)
            .map_collect(of_row)
    }

    fn converge(&self, start: Sites, tolerance: f64) -> Result<Sites> {
        let spans = start.convergence.as_ref().map(|known| &known.spans[..]);
        let mut sweep = self.sweep(&start.precision, &start.mean, spans)?;
        let centre = sweep.tilted_mean();
        let pull = &start.precision * (&start.mean - &centre) * &self.has_site;
        let mut state = State {
            natural: concatenate![Axis(0), start.precision, pull],
            centre,
        };

        let mut pace = Pace::new();
        loop {
            let target = self.target(&sweep, state.centre.clone());
            let scale = self.scale(&sweep, &target);
            let change = largest_change(&state, &target, &sweep, &scale);
            let is_first = pace.sweeps == 0;
            let is_as_saved = is_first && start.is_saved && change < ROUNDING;
            if is_as_saved || change <= tolerance || pace.has_stalled(change)? {
                let convergence = self.convergence(sweep, scale, tolerance, change);
                let sites = self.sites(&state, Some(convergence));
                // The means would lose their last digit on the way through the pulls.
                let mean = if is_first { start.mean } else { sites.mean };
                return Ok(Sites { mean, ..sites });
            }
            let weights = concatenate![Axis(0), scale, scale.sqrt()];
            let proposed = pace
                .anderson
                .next(&state.natural, &target.natural, &weights);
            state.advance(proposed, &target);
            sweep = self.sweep(&state.precision(), &state.mean(), Some(&sweep.tilted.spans))?;
        }
    }

    fn convergence(
        &self,
        sweep: Sweep,
        scale: Array1<f64>,
        tolerance: f64,
        change: f64,
    ) -> Convergence {
        let widening = &sweep.tilted.variance / &sweep.cavity_variance * &self.has_site;
        Convergence {
            problem: self.problem.fingerprint(),
            tolerance,
            change,
            centre: sweep.tilted_mean(),
            scale,
            negative: widening.iter().filter(|&&ratio| ratio > WIDER).count(),
            cavity_mean: sweep.cavity_mean,
            cavity_variance: sweep.cavity_variance,
            spans: sweep.tilted.spans,
        }
    }
}

/// Of any row's precision, as a share of it, or of its mean, in standard deviations. It is NaN if any is.
fn largest_change(state: &State, target: &State, sweep: &Sweep, scale: &Array1<f64>) -> f64 {
    let of_precision = target.precision() - state.precision();
    let of_pull =
        target.pull() - state.pull() - &of_precision * (sweep.tilted_mean() - &state.centre);
    let changes = concatenate![Axis(0), of_precision * scale, of_pull * scale.sqrt()];
    changes
        .abs()
        .into_iter()
        .max_by(f64::total_cmp)
        .unwrap_or(0.0)
}

/// How the changes have shrunk, and how boldly the next step is taken.
struct Pace {
    anderson: Anderson,
    damping: f64,
    sweeps: usize,
    least_change: f64,
    since_least: usize,
}

impl Pace {
    fn new() -> Self {
        Self {
            anderson: Anderson::new(DAMPING),
            damping: DAMPING,
            sweeps: 0,
            least_change: f64::INFINITY,
            since_least: 0,
        }
    }

    /// Notes a sweep that has not converged, and says whether only rounding errors are left.
    fn has_stalled(&mut self, change: f64) -> Result<bool> {
        self.sweeps += 1;
        self.since_least = if change < self.least_change {
            0
        } else {
            self.since_least + 1
        };
        self.least_change = self.least_change.min(change);
        if self.since_least >= PATIENCE && change < ROUNDING {
            return Ok(true);
        }
        if self.sweeps == MOST_SWEEPS || !change.is_finite() {
            let sweeps = self.sweeps;
            return Err(Error::NotPropagated { sweeps, change });
        }
        if self.since_least >= PATIENCE {
            self.damping = LEAST_DAMPING.max(self.damping / 2.0);
            self.anderson = Anderson::new(self.damping);
            self.least_change = change;
            self.since_least = 0;
        }
        Ok(false)
    }
}
