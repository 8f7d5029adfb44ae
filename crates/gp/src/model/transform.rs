//! The transform of the output: the process models z = g(y).

use super::inversion;
use crate::data::Data;
use crate::error::{Error, Result, check_domain, check_length};
use crate::parameter::{Owner, ParameterSpec, Parameters, Slot, Theta};
use crate::program::Program;
use crate::ratios::exp_m1_ratio;
use krigrad_ad::{self as ad, Tape, Vector};
use krigrad_linalg::Extremes;
use ndarray::Array1;
use std::f64::consts::LN_2;
use std::sync::Arc;

pub(crate) const LAMBDA: &str = "lambda";
/// Box-Cox is straight beyond this many times the largest output. For λ < 0 the mean would otherwise be infinite.
const REACH: f64 = 100.0;

/// An increasing function g of the output. The process, its trend, its variances and its noise are those of g(y).
///
/// Predictions, draws and diagnostics are in the output's own units, and so are known noise variances.
///
/// ```
/// use krigrad_gp::{Data, Model, Transform, criterion::Reml, design, kernel};
///
/// let x = design::latin_hypercube(40, 1, 0);
/// let y = x.column(0).mapv(|x| (3.0 * (6.0 * x).sin() + 0.2 * (9000.0 * x).cos()).exp());
/// let fit = Model::new(kernel::matern52()).transform(Transform::BoxCox).fit(&Data::new(x.clone(), y)?, Reml)?;
/// assert!(fit.parameters()["lambda"].abs() < 0.1);
/// assert!(fit.posterior().predict(&x)?.quantile(0.001)?.iter().all(|&y| y > 0.0));
/// # Ok::<(), krigrad_gp::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub enum Transform {
    /// y itself.
    #[default]
    None,
    /// ln y, for positive outputs.
    Log,
    /// √y, for outputs of zero or more, such as counts.
    Sqrt,
    /// (y^λ − 1)/λ, for positive outputs. `lambda` is searched from 0.5, between −2 and 3.
    BoxCox,
    /// Your own; see [`Transform::own`].
    Own(OwnTransform),
}

type Map = dyn for<'t> Fn(&Theta<'t>, Vector<'t>) -> Vector<'t> + Send + Sync;

/// A user's transform, made by [`Transform::own`].
#[derive(Clone)]
pub struct OwnTransform {
    specs: Vec<ParameterSpec>,
    forward: Arc<Map>,
    /// Without one, it is found numerically.
    inverse: Option<Arc<Map>>,
    /// If it was recorded.
    pub(crate) program: Option<Arc<Program>>,
}

impl std::fmt::Debug for OwnTransform {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("OwnTransform")
    }
}

impl Transform {
    /// Your own: an increasing graph from y to z, entry by entry, and its inverse for every real z. A fit estimates its
    /// `parameters`, and forward mode gives its slope.
    ///
    /// ```
    /// let logit = krigrad_gp::Transform::own([], |_, y| (y / (1.0 - y)).ln(), |_, z| z.sigmoid());
    /// ```
    pub fn own(
        parameters: impl IntoIterator<Item = ParameterSpec>,
        forward: impl for<'t> Fn(&Theta<'t>, Vector<'t>) -> Vector<'t> + Send + Sync + 'static,
        inverse: impl for<'t> Fn(&Theta<'t>, Vector<'t>) -> Vector<'t> + Send + Sync + 'static,
    ) -> Self {
        Self::Own(OwnTransform {
            specs: parameters.into_iter().collect(),
            forward: Arc::new(forward),
            inverse: Some(Arc::new(inverse)),
            program: None,
        })
    }

    /// [`own`](Self::own) for a function whose inverse has no formula. That is then found numerically.
    pub fn increasing(
        parameters: impl IntoIterator<Item = ParameterSpec>,
        forward: impl for<'t> Fn(&Theta<'t>, Vector<'t>) -> Vector<'t> + Send + Sync + 'static,
    ) -> Self {
        Self::Own(OwnTransform {
            specs: parameters.into_iter().collect(),
            forward: Arc::new(forward),
            inverse: None,
            program: None,
        })
    }

    /// `none`, `log`, `sqrt`, `boxcox` or `own`.
    pub fn name(&self) -> &'static str {
        match self {
            Self::None => "none",
            Self::Log => "log",
            Self::Sqrt => "sqrt",
            Self::BoxCox => "boxcox",
            Self::Own(_) => "own",
        }
    }

    pub(super) fn specs(&self) -> Vec<ParameterSpec> {
        match self {
            Self::BoxCox => vec![ParameterSpec::real(LAMBDA, 0.5, -2.0, 3.0).shrunk(1.0)],
            Self::Own(own) => own.specs.clone(),
            _ => Vec::new(),
        }
    }
}

impl std::str::FromStr for Transform {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let named = [Self::None, Self::Log, Self::Sqrt, Self::BoxCox];
        let unknown = || {
            Error::Invalid(format!(
                "unknown transform `{name}`; choose none, log, sqrt or boxcox"
            ))
        };
        let found = named.into_iter().find(|known| known.name() == name);
        found.ok_or_else(unknown)
    }
}

/// A transform that has met data.
#[derive(Clone, Debug)]
pub(crate) struct BoundTransform {
    pub kind: Transform,
    slots: Arc<[Slot]>,
    /// The output that Box-Cox takes to 0. If the trend absorbs shifts it is among the data, which keeps their digits.
    origin: f64,
    /// Slopes are taken at no less than this, as some are infinite at 0. For √y it is the slope of the chord from 0 to
    /// the least positive output.
    floor: f64,
    /// Where Box-Cox turns straight.
    ceiling: f64,
    /// The range of the outputs, on which it is known to increase.
    outputs: Extremes,
}

impl BoundTransform {
    pub(super) fn new(
        kind: &Transform,
        data: &Data,
        trend_absorbs_shifts: bool,
        parameters: &mut Parameters,
    ) -> Result<Self> {
        let positive = data.y().into_iter().filter(|&&y| y > 0.0);
        let Extremes { least, greatest } = match Extremes::of(positive) {
            found if found.range() >= 0.0 => found,
            _ => Extremes::of([1.0]),
        };
        let floor = match kind {
            Transform::Sqrt => least / 4.0,
            _ => least / REACH,
        };
        Ok(Self {
            kind: kind.clone(),
            slots: parameters
                .declare_own(&kind.specs(), Owner::Transform, data)?
                .into(),
            origin: if trend_absorbs_shifts {
                (least * greatest).sqrt()
            } else {
                1.0
            },
            floor,
            ceiling: REACH * greatest,
            outputs: Extremes::of(data.y()),
        })
    }

    pub(crate) fn is_identity(&self) -> bool {
        matches!(self.kind, Transform::None)
    }

    pub(crate) fn has_parameters(&self) -> bool {
        !self.slots.is_empty()
    }

    fn own<'t>(&self, theta: Vector<'t>) -> Theta<'t> {
        Theta::new(theta, self.slots.clone(), 0..1)
    }

    /// g(y).
    pub(crate) fn apply<'t>(&self, theta: Vector<'t>, y: Vector<'t>) -> Vector<'t> {
        match &self.kind {
            Transform::None => y,
            Transform::Log => y.ln(),
            Transform::Sqrt => y.sqrt(),
            Transform::BoxCox => {
                let lambda = self.own(theta).scalar(LAMBDA);
                let log = (y.min(self.ceiling) / self.origin).ln();
                let curve = (lambda * self.origin.ln()).exp() * log * exp_m1_ratio(lambda * log);
                curve + (y - self.ceiling).max(0.0) * self.log_slope(theta, y).exp()
            }
            Transform::Own(own) => (own.forward)(&self.own(theta), y),
        }
    }

    /// ln g′(y).
    pub(crate) fn log_slope<'t>(&self, theta: Vector<'t>, y: Vector<'t>) -> Vector<'t> {
        match &self.kind {
            Transform::None => 0.0 * y,
            Transform::Log => -y.ln(),
            Transform::Sqrt => -0.5 * y.max(self.floor).ln() - LN_2,
            Transform::BoxCox => {
                (self.own(theta).scalar(LAMBDA) - 1.0) * y.max(self.floor).min(self.ceiling).ln()
            }
            // Binding has shown that there is a tangent.
            Transform::Own(_) => self
                .slope_by_forward_mode(theta, y)
                .map_or(f64::NAN * y, Vector::ln),
        }
    }

    fn slope_by_forward_mode<'t>(
        &self,
        theta: Vector<'t>,
        y: Vector<'t>,
    ) -> Result<Vector<'t>, ad::Error> {
        let step = y.tape().var(Array1::zeros(y.len()));
        let ones = y.tape().constant(Array1::ones(y.len()));
        self.apply(theta, y + step).jvp(step, ones)
    }

    /// At the parameters' present values.
    pub(crate) fn at(&self, parameters: &Parameters) -> FittedTransform {
        FittedTransform {
            bound: self.clone(),
            theta: parameters.values(),
        }
    }
}

/// A transform at fixed parameters, on plain numbers.
#[derive(Clone, Debug)]
pub(crate) struct FittedTransform {
    bound: BoundTransform,
    theta: Array1<f64>,
}

// Nothing in it changes, and the predictions that hold it have always crossed `catch_unwind`.
impl std::panic::UnwindSafe for FittedTransform {}
impl std::panic::RefUnwindSafe for FittedTransform {}

impl PartialEq for FittedTransform {
    fn eq(&self, other: &Self) -> bool {
        self.bound.kind.name() == other.bound.kind.name() && self.theta == other.theta
    }
}

impl FittedTransform {
    fn run(
        &self,
        values: &Array1<f64>,
        graph: impl for<'t> Fn(Vector<'t>, Vector<'t>) -> Vector<'t>,
    ) -> Array1<f64> {
        let tape = Tape::new();
        graph(tape.constant(&self.theta), tape.constant(values)).value()
    }

    pub(crate) fn is_identity(&self) -> bool {
        self.bound.is_identity()
    }

    pub(crate) fn apply(&self, y: &Array1<f64>) -> Array1<f64> {
        self.run(y, |theta, y| self.bound.apply(theta, y))
    }

    /// g′(y).
    pub(crate) fn slope(&self, y: &Array1<f64>) -> Array1<f64> {
        self.run(y, |theta, y| self.bound.log_slope(theta, y).exp())
    }

    /// The output for each z. One below all that g reaches gives the least output, 0.
    pub(crate) fn invert(&self, z: Array1<f64>) -> Array1<f64> {
        match &self.bound.kind {
            Transform::None => z,
            Transform::Log => z.mapv_into(f64::exp),
            Transform::Sqrt => z.mapv_into(|z| z.max(0.0).powi(2)),
            Transform::BoxCox => self.invert_box_cox(z),
            Transform::Own(own) => match &own.inverse {
                Some(inverse) => self.run(&z, |theta, z| inverse(&self.bound.own(theta), z)),
                None => inversion::invert(|y| self.apply(y), &z, self.bound.outputs),
            },
        }
    }

    fn invert_box_cox(&self, z: Array1<f64>) -> Array1<f64> {
        let BoundTransform {
            origin, ceiling, ..
        } = self.bound;
        let lambda = self.theta[self.bound.slots[0].place()];
        let unit = origin.powf(lambda);
        let last_slope = ceiling.powf(lambda - 1.0);
        let top = unit * box_cox_of_log((ceiling / origin).ln(), lambda);
        z.mapv_into(|z| match lambda {
            _ if z >= top => ceiling + (z - top) / last_slope,
            0.0 => origin * z.exp(),
            _ => origin * ((lambda * z / unit).max(-1.0).ln_1p() / lambda).exp(),
        })
    }

    /// For Box-Cox with a negative power: the output at which it turns straight. Without that there would be no mean.
    pub(crate) fn cut_off(&self) -> Option<f64> {
        let is_box_cox = matches!(self.bound.kind, Transform::BoxCox);
        (is_box_cox && self.theta[self.bound.slots[0].place()] < 0.0).then_some(self.bound.ceiling)
    }

    /// What the trend's constant lacks of the textbook's transform.
    pub(crate) fn shift(&self) -> f64 {
        match self.bound.kind {
            Transform::BoxCox => {
                let lambda = self.theta[self.bound.slots[0].place()];
                box_cox_of_log(self.bound.origin.ln(), lambda)
            }
            _ => 0.0,
        }
    }

    /// Each output must be one that it transforms, with a positive slope, and gets back.
    pub(crate) fn check(&self, data: &Data) -> Result<()> {
        let what = format!("the output `{}`", data.output_name());
        let kind = &self.bound.kind;
        let needs = |allowed: &str| format!("{allowed} for the {} transform", kind.name());
        match kind {
            Transform::None => Ok(()),
            Transform::Sqrt => check_domain(&what, data.y(), &needs("zero or more"), |y| y >= 0.0),
            Transform::Log | Transform::BoxCox => {
                check_domain(&what, data.y(), &needs("positive"), |y| y > 0.0)
            }
            Transform::Own(_) => self.check_own(what, data.y().to_owned()),
        }
    }

    fn check_own(&self, what: String, y: Array1<f64>) -> Result<()> {
        let z = self.apply(&y);
        check_length("transformed outputs, one for each row", y.len(), z.len())?;
        let tape = Tape::new();
        let slopes = self
            .bound
            .slope_by_forward_mode(tape.constant(&self.theta), tape.constant(&y))?
            .value();
        let back = self.invert(z.clone());
        check_length(
            "outputs from the inverse, one for each row",
            y.len(),
            back.len(),
        )?;
        let tolerance = 1e-6 * Extremes::of(&y).magnitude();
        for (row, &value) in y.iter().enumerate() {
            let allowed = if !(z[row].is_finite() && slopes[row].is_finite() && slopes[row] > 0.0) {
                "where the transform is finite and increasing".into()
            } else if !((back[row] - value).abs() <= tolerance) {
                format!("what the inverse gives back, which is {}", back[row])
            } else {
                continue;
            };
            return Err(Error::OutOfDomain {
                what,
                row,
                value,
                allowed,
            });
        }
        Ok(())
    }
}

fn box_cox_of_log(log: f64, lambda: f64) -> f64 {
    match lambda {
        0.0 => log,
        _ => (lambda * log).exp_m1() / lambda,
    }
}
