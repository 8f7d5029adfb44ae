//! The noise on the observations: its kinds, the parameters that each declares, and its graph.

use super::varying::{self, Varying};
use crate::data::Data;
use crate::error::{Result, require};
use crate::family::Family;
use crate::parameter::{
    Bounds, Entry, Owner, ParameterSpec, Parameters, Role, Scope, Sharing, Slot, Theta,
};
use crate::program::Program;
use krigrad_ad::{Matrix, Vector};
use ndarray::{Array1, Axis};
use std::sync::Arc;

/// The name of the parameter for a noise variance that all rows share.
pub(crate) const LEVEL: &str = "noise";
/// That of the further noise on a row, for each input that it lacks.
pub(crate) const GAP_NOISE: &str = "gap_noise";
/// Relative to the prior variance. The floor is about the least that keeps a large matrix definite.
const RELATIVE_BOUNDS: Bounds = Bounds::new(1e-12, 1e6);
/// A noise that nobody chose is this share of the output's variance.
const RELATIVE_START: f64 = 0.01;
const RELATIVE_GAP_START: f64 = 0.1;

/// The variance of the independent noise on each observation.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Noise {
    /// None: the process interpolates. Rows that repeat exactly are used once.
    None,
    /// A parameter `noise` that is held at this variance.
    Fixed(f64),
    /// A parameter `noise` that is fitted.
    #[default]
    Estimate,
    /// The variances given by [`Data::with_noise`].
    PerRow,
    /// Those variances, plus a parameter `noise` that is fitted.
    PerRowAndEstimate,
    /// `noise` times a smooth function of the inputs, whose parameters are `noise_shape`. Any variances that the data
    /// give come on top.
    Varying,
    /// Your own; see [`Noise::own`].
    Own(OwnNoise),
}

type Factors = dyn for<'t> Fn(&Theta<'t>, Matrix<'t>) -> Vector<'t> + Send + Sync;

/// A user's noise, made by [`Noise::own`].
#[derive(Clone)]
pub struct OwnNoise {
    specs: Vec<ParameterSpec>,
    factors: Arc<Factors>,
    /// If it was recorded.
    pub(crate) program: Option<Arc<Program>>,
}

// Nothing in it changes, and a `Noise` has always crossed `catch_unwind`.
impl std::panic::UnwindSafe for OwnNoise {}
impl std::panic::RefUnwindSafe for OwnNoise {}

impl PartialEq for OwnNoise {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.factors, &other.factors)
    }
}

impl std::fmt::Debug for OwnNoise {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("OwnNoise")
    }
}

impl Noise {
    /// [`Varying`](Self::Varying) by your own graph, from n rows of inputs to n `factors` of zero or more on `noise`.
    ///
    /// ```
    /// use krigrad_gp::{Noise, kernel::ParameterSpec};
    ///
    /// let power = ParameterSpec::real("growth", 0.0, -4.0, 4.0);
    /// let power_law = Noise::own([power], |theta, x| x.column(0).pow(theta.scalar("growth")));
    /// ```
    pub fn own(
        parameters: impl IntoIterator<Item = ParameterSpec>,
        factors: impl for<'t> Fn(&Theta<'t>, Matrix<'t>) -> Vector<'t> + Send + Sync + 'static,
    ) -> Self {
        Self::Own(OwnNoise {
            specs: parameters.into_iter().collect(),
            factors: Arc::new(factors),
            program: None,
        })
    }

    pub(super) fn check_suits(&self, data: &Data) -> Result<()> {
        let has_known = data.noise().is_some();
        let suits = match self {
            Self::PerRow | Self::PerRowAndEstimate => has_known,
            Self::None | Self::Fixed(_) | Self::Estimate => !has_known,
            Self::Varying | Self::Own(_) => true,
        };
        require!(
            suits,
            "`Noise::PerRow` and `Data::with_noise` go together; `Noise::PerRowAndEstimate` adds a fitted noise"
        );
        Ok(())
    }

    /// Its parameters other than the level.
    pub(super) fn specs(&self) -> Vec<ParameterSpec> {
        match self {
            Self::Varying => vec![varying::spec()],
            Self::Own(own) => own.specs.clone(),
            _ => Vec::new(),
        }
    }

    /// Whether this row is observed exactly, whatever the parameters are.
    pub(super) fn is_exact_at(&self, family: &Family, data: &Data, row: usize) -> bool {
        let is_censored = data.details().is_some_and(|sides| sides.values[row] != 0.0);
        match self {
            _ if !family.is_normal() || is_censored || data.has_gap_in(row) => false,
            Self::None => true,
            Self::Fixed(variance) => *variance == 0.0,
            Self::PerRow => data.noise().is_some_and(|known| known[row] == 0.0),
            _ => false,
        }
    }
}

/// A noise that has met data.
#[derive(Clone)]
pub(crate) struct BoundNoise {
    pub kind: Noise,
    level: Option<Slot>,
    variation: Variation,
    /// The inputs that some rows lack, with a variance for each.
    gaps: Option<(Arc<[usize]>, Slot)>,
}

/// What multiplies the level.
#[derive(Clone)]
enum Variation {
    Even,
    Varying(Arc<Varying>),
    Own(Arc<Factors>, Arc<[Slot]>),
}

impl BoundNoise {
    /// Declares the parameters of `kind`. The level has no scale until [`Self::scale_level`].
    pub(super) fn new(kind: Noise, data: &Data, parameters: &mut Parameters) -> Result<Self> {
        let level = match kind {
            Noise::None | Noise::PerRow => None,
            Noise::Fixed(variance) => {
                let slot = declare_level(data, parameters)?;
                let level = parameters.at_mut(slot.place());
                level.fixed = true;
                level.domain.lower = 0.0;
                level.set_value(variance)?;
                Some(slot)
            }
            _ => Some(declare_level(data, parameters)?),
        };
        let variation = match &kind {
            Noise::Varying => Variation::Varying(Arc::new(Varying::new(data, parameters)?)),
            Noise::Own(own) => {
                let slots = parameters.declare_own(&own.specs, Owner::Noise, data)?;
                Variation::Own(own.factors.clone(), slots.into())
            }
            _ => Variation::Even,
        };
        Ok(Self {
            kind,
            level,
            variation,
            gaps: declare_gaps(data, parameters)?,
        })
    }

    /// Makes the level's start and bounds relative to the variance of the output.
    pub(super) fn scale_level(&self, parameters: &mut Parameters, output_variance: f64) {
        for place in self.gaps.iter().flat_map(|(_, slot)| slot.places.clone()) {
            parameters
                .at_mut(place)
                .rescale(RELATIVE_GAP_START * output_variance, RELATIVE_BOUNDS);
        }
        let Some(slot) = &self.level else {
            return;
        };
        let level = parameters.at_mut(slot.place());
        level.rescale(output_variance, RELATIVE_BOUNDS);
        if !level.value_from_user {
            level.value = RELATIVE_START * output_variance;
        }
    }

    /// The variance that the model gives to the noise at each of `points`. Those that the data give come on top.
    pub(super) fn variances<'t>(&self, theta: Vector<'t>, points: Matrix<'t>) -> Vector<'t> {
        let zeros = || points.tape().constant(Array1::zeros(points.nrows()));
        let Some(level) = self.level.as_ref().map(|level| theta.at(level.place())) else {
            return zeros();
        };
        match &self.variation {
            Variation::Even => zeros() + level,
            Variation::Varying(varying) => varying.factors(theta, points) * level,
            Variation::Own(factors, slots) => {
                let own = Theta::new(theta, slots.clone(), 0..points.ncols());
                let factors = factors(&own, points);
                // A search then steps back from parameters that make a variance negative.
                (-factors).select(f64::NAN, factors) * level
            }
        }
    }

    /// What each row of `data` gets for the inputs that it lacks: the value that fills a gap is not the one that counted.
    pub(super) fn of_gaps<'t>(&self, theta: Vector<'t>, data: &Data) -> Option<Vector<'t>> {
        let (inputs, slot) = self.gaps.as_ref()?;
        let marks = data.missing()?.select(Axis(1), inputs).mapv(f64::from);
        Some(theta.tape().constant(marks).matmul(slot.read(theta)))
    }

    pub(super) fn has_gaps(&self) -> bool {
        self.gaps.is_some()
    }
}

fn declare_gaps(data: &Data, parameters: &mut Parameters) -> Result<Option<(Arc<[usize]>, Slot)>> {
    let inputs = data.inputs_with_gaps();
    if inputs.is_empty() {
        return Ok(None);
    }
    let entries = inputs
        .iter()
        .map(|&input| Entry::new(&data.input_names()[input]));
    let slot = parameters.declare_entries(
        &ParameterSpec::scale(GAP_NOISE, Role::Variance),
        Owner::Noise,
        entries,
    )?;
    Ok(Some((inputs.into(), slot)))
}

fn declare_level(data: &Data, parameters: &mut Parameters) -> Result<Slot> {
    let scope = Scope {
        owner: Owner::Noise,
        data,
        inputs: &[],
        sharing: Sharing::OneForAllInputs,
    };
    parameters.declare(&ParameterSpec::scale(LEVEL, Role::Noise), &scope)
}
