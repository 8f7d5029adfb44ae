use crate::error::require;
use crate::{Error, Result};
use ndarray::Array1;
use std::ops::RangeInclusive;

/// One named number of a model, in the data's units.
#[derive(Clone, Debug, PartialEq)]
pub struct Parameter {
    pub(crate) name: String,
    pub(crate) value: f64,
    pub(crate) role: Role,
    /// The size that the data suggest. Starts and coordinates are relative to it.
    pub(crate) reference: f64,
    pub(crate) bounds: [f64; 2],
    /// The values that have a meaning at all.
    pub(crate) domain: [f64; 2],
    pub(crate) fixed: bool,
    /// Whether the user chose the value, or the bounds.
    pub(crate) given: bool,
    pub(crate) bounded: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Role {
    /// A kernel's variance, in the squared units of the output.
    Variance,
    Noise,
    /// In the units of an input.
    Length,
    /// In the units of the inputs, and of this one if there is just one.
    Period(Option<usize>),
    /// Without units, searched on a log scale.
    Positive,
    /// Without units, searched as it is.
    Real,
}

pub(crate) const POSITIVE: [f64; 2] = [f64::MIN_POSITIVE, f64::MAX];

impl Parameter {
    /// A free, positive parameter that starts at `reference`.
    pub(crate) fn new(name: String, role: Role, reference: f64) -> Self {
        let (bounds, domain) = (POSITIVE, POSITIVE);
        Self {
            name,
            value: reference,
            role,
            reference,
            bounds,
            domain,
            fixed: false,
            given: false,
            bounded: false,
        }
    }

    /// Sets the reference, and with it the value and the bounds unless the user chose them.
    pub(crate) fn rescale(&mut self, reference: f64, relative_bounds: [f64; 2]) {
        self.reference = reference;
        if !self.given {
            self.value = reference;
        }
        if !self.bounded {
            self.bounds = relative_bounds.map(|bound| bound * reference);
        }
    }

    /// `variance`, `lengthscale[COLUMN]`, `noise` and so on, after `k1.`, `k2.`, … in a sum or product of kernels.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The value.
    pub fn value(&self) -> f64 {
        self.value
    }

    /// The bounds of the search. Those that the data set for variances and the noise move with the first variance.
    pub fn bounds(&self) -> RangeInclusive<f64> {
        self.bounds[0]..=self.bounds[1]
    }

    /// Whether a fit leaves it as it is.
    pub fn is_fixed(&self) -> bool {
        self.fixed
    }

    /// Whether it scales with the square of the output.
    pub(crate) fn is_scale(&self) -> bool {
        matches!(self.role, Role::Variance | Role::Noise)
    }

    fn check(&self, value: f64) -> Result<()> {
        let (name, [low, high]) = (&self.name, self.domain);
        let least = if low == POSITIVE[0] {
            "positive".into()
        } else {
            format!("at least {low}")
        };
        let most = if high == f64::MAX {
            "finite".into()
        } else {
            format!("at most {high}")
        };
        require!(
            (low..=high).contains(&value),
            "`{name}` must be {least} and {most}, not {value}"
        );
        Ok(())
    }

    pub(crate) fn give(&mut self, value: f64) -> Result<()> {
        self.check(value)?;
        (self.value, self.given) = (value, true);
        Ok(())
    }

    pub(crate) fn bound(&mut self, bounds: [f64; 2]) -> Result<()> {
        bounds.iter().try_for_each(|&bound| self.check(bound))?;
        require!(
            bounds[0] < bounds[1],
            "the lower bound of `{}` must be below the upper one, got {bounds:?}",
            self.name
        );
        (self.bounds, self.bounded) = (bounds, true);
        Ok(())
    }

    /// Its name matches whole, or without its `[COLUMN]`, its `k1.`, or both.
    fn answers_to(&self, name: &str) -> bool {
        let whole = self.name.as_str();
        let group = whole.split('[').next().unwrap_or(whole);
        let prefix = group.find('.').map_or(0, |dot| dot + 1);
        [whole, group, &whole[prefix..], &group[prefix..]].contains(&name)
    }
}

/// The parameters of a model, in order. Indexing by a full name gives a value.
///
/// ```
/// use krigrad_gp::{Data, Model, kernel, ndarray::array};
///
/// let model = Model::new(kernel::gaussian().with("variance", 2.0));
/// let problem = model.bind(&Data::new(array![[0.0], [1.0]], array![0.0, 1.0])?)?;
/// let names: Vec<_> = problem.parameters().iter().map(|parameter| parameter.name()).collect();
/// assert_eq!(names, ["variance", "lengthscale[x1]", "noise"]);
/// assert_eq!(problem.parameters()["variance"], 2.0);
/// # Ok::<(), krigrad_gp::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Parameters(pub(crate) Vec<Parameter>);

impl Parameters {
    /// Each parameter.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &Parameter> {
        self.0.iter()
    }

    /// The value of the parameter with this full name.
    pub fn get(&self, name: &str) -> Option<f64> {
        self.position(name).ok().map(|index| self.0[index].value)
    }

    /// The values, in order.
    pub fn values(&self) -> Array1<f64> {
        self.iter().map(Parameter::value).collect()
    }

    /// The place of the first free variance, to which a search holds the other variances and the noise as ratios.
    pub(crate) fn lead(&self) -> Option<usize> {
        self.iter()
            .position(|parameter| parameter.role == Role::Variance && !parameter.fixed)
    }

    pub(crate) fn position(&self, name: &str) -> Result<usize> {
        self.iter()
            .position(|parameter| parameter.name == name)
            .ok_or_else(|| self.unknown(name))
    }

    /// Changes every parameter that answers to `name`.
    pub(crate) fn change(
        &mut self,
        name: &str,
        change: impl Fn(&mut Parameter) -> Result<()>,
    ) -> Result<()> {
        if !self.iter().any(|parameter| parameter.answers_to(name)) {
            return Err(self.unknown(name));
        }
        self.0
            .iter_mut()
            .filter(|parameter| parameter.answers_to(name))
            .try_for_each(change)
    }

    fn unknown(&self, name: &str) -> Error {
        let known: Vec<_> = self.iter().map(Parameter::name).collect();
        Error::Invalid(format!(
            "there is no parameter `{name}`; the parameters are {}",
            known.join(", ")
        ))
    }
}

impl std::ops::Index<&str> for Parameters {
    type Output = f64;

    #[track_caller]
    fn index(&self, name: &str) -> &f64 {
        match self.position(name) {
            Ok(index) => &self.0[index].value,
            Err(error) => panic!("{error}"),
        }
    }
}
