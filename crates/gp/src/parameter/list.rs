//! θ: all the parameters of a model, in order.

use super::{Parameter, ParameterSpec, Role, Scope, Slot};
use crate::error::{Error, Result};
use ndarray::Array1;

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
pub struct Parameters(Vec<Parameter>);

impl Parameters {
    /// Each parameter.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &Parameter> {
        self.0.iter()
    }

    /// The value of the parameter with this full name.
    pub fn get(&self, name: &str) -> Option<f64> {
        self.position(name).ok().map(|place| self.0[place].value)
    }

    /// The values, in order.
    pub fn values(&self) -> Array1<f64> {
        self.iter().map(Parameter::value).collect()
    }

    pub(crate) fn none() -> Self {
        Self(Vec::new())
    }

    /// Appends the parameters that `spec` describes, with the starts and bounds that the data suggest.
    pub(crate) fn declare(&mut self, spec: &ParameterSpec, scope: &Scope) -> Result<Slot> {
        let first = self.len();
        self.0.extend(spec.instances(scope)?);
        Ok(Slot {
            key: spec.key,
            places: first..self.len(),
            per_input: spec.is_per_input_in(scope),
        })
    }

    pub(crate) fn len(&self) -> usize {
        self.0.len()
    }

    pub(crate) fn at(&self, place: usize) -> &Parameter {
        &self.0[place]
    }

    pub(crate) fn at_mut(&mut self, place: usize) -> &mut Parameter {
        &mut self.0[place]
    }

    pub(crate) fn iter_mut(&mut self) -> impl Iterator<Item = &mut Parameter> {
        self.0.iter_mut()
    }

    /// The place of the first free variance. A search holds the other variances and the noise as ratios to it.
    pub(crate) fn first_free_variance(&self) -> Option<usize> {
        self.iter()
            .position(|parameter| parameter.role == Role::Variance && !parameter.fixed)
    }

    /// The place of the parameter with this full name.
    pub(crate) fn position(&self, name: &str) -> Result<usize> {
        self.iter()
            .position(|parameter| parameter.name() == name)
            .ok_or_else(|| self.unknown(name))
    }

    /// Every parameter that has this name, in full or in short. There is at least one.
    pub(crate) fn answering_to(&mut self, name: &str) -> Result<Vec<&mut Parameter>> {
        if !self.iter().any(|parameter| parameter.answers_to(name)) {
            return Err(self.unknown(name));
        }
        Ok(self
            .iter_mut()
            .filter(|parameter| parameter.answers_to(name))
            .collect())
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
            Ok(place) => &self.0[place].value,
            Err(error) => panic!("{error}"),
        }
    }
}
