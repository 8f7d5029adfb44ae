//! θ: all the parameters of a model, in order.

use super::{Entry, Extent, Identity, Owner, Parameter, ParameterSpec, Role, Scope, Sharing, Slot};
use crate::data::Data;
use crate::error::{Error, Result, require};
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
            key: spec.key.clone(),
            places: first..self.len(),
            extent: spec.extent_in(scope),
        })
    }

    /// Appends a parameter for each of `entries`. There may be none.
    pub(crate) fn declare_entries(
        &mut self,
        spec: &ParameterSpec,
        owner: Owner,
        entries: impl IntoIterator<Item = Entry>,
    ) -> Result<Slot> {
        let first = self.len();
        for entry in entries {
            let mut parameter =
                spec.instance(Identity::new(owner, spec.name(), &[], Some(&entry.name)))?;
            parameter.second_start = entry.second_start;
            self.0.push(parameter);
        }
        Ok(Slot {
            key: spec.key.clone(),
            places: first..self.len(),
            extent: Extent::List(self.len() - first),
        })
    }

    /// Appends the parameters of a criterion, a transform or a noise. Two of its parts that declare the very same one
    /// share it.
    pub(crate) fn declare_own(
        &mut self,
        specs: &[ParameterSpec],
        owner: Owner,
        data: &Data,
    ) -> Result<Vec<Slot>> {
        let inputs: Vec<usize> = (0..data.x().ncols()).collect();
        let scope = Scope {
            owner,
            data,
            inputs: &inputs,
            sharing: Sharing::OneForEachInput,
        };
        let part = match owner {
            Owner::Transform => "the transform",
            Owner::Noise => "the noise",
            Owner::Family => "the family",
            Owner::Mean => "the mean or the trend",
            _ => "a rule or criterion",
        };
        let mut slots = Vec::new();
        for (index, spec) in specs.iter().enumerate() {
            if specs[..index].contains(spec) {
                continue;
            }
            let name = spec.name();
            require!(
                !name.is_empty() && !self.has(name) && !spec.has_input_units(),
                "{part} cannot name a parameter `{name}`: the name is taken"
            );
            slots.push(self.declare(spec, &scope)?);
        }
        Ok(slots)
    }

    /// Appends one entry of a criterion's parameter, as a model file has it.
    pub(crate) fn restore_for_criterion(
        &mut self,
        spec: &ParameterSpec,
        entry: Option<&str>,
    ) -> Result<&mut Parameter> {
        let parameter = spec.instance(Identity::new(Owner::Criterion, spec.name(), &[], entry))?;
        require!(
            !self.has(parameter.name()),
            "`{}` is there twice",
            parameter.name()
        );
        self.0.push(parameter);
        Ok(self.at_mut(self.len() - 1))
    }

    /// Where a criterion's own parameter is.
    pub(crate) fn criterion_slot(&self, spec: &ParameterSpec) -> Result<Slot> {
        let is_entry = |parameter: &Parameter| {
            parameter.owner() == Owner::Criterion && parameter.key() == spec.name()
        };
        let Some(first) = self.iter().position(is_entry) else {
            return Err(Error::Invalid(format!(
                "the problem lacks `{}`, a parameter of the criterion's own; make it with `Model::bind_with`",
                spec.name()
            )));
        };
        let len = self.iter().filter(|parameter| is_entry(parameter)).count();
        Ok(Slot {
            key: spec.key.clone(),
            places: first..first + len,
            extent: spec.extent,
        })
    }

    /// Whether any parameter has this name, in full or in short.
    pub(crate) fn has(&self, name: &str) -> bool {
        self.iter().any(|parameter| parameter.answers_to(name))
    }

    /// Whether one of the criterion's own has.
    pub(crate) fn criterion_has(&self, name: &str) -> bool {
        self.iter()
            .any(|parameter| parameter.owner() == Owner::Criterion && parameter.answers_to(name))
    }

    /// The places of all that have this name. There is at least one.
    pub(crate) fn places_of(&self, name: &str) -> Result<Vec<usize>> {
        if !self.has(name) {
            return Err(self.unknown(name));
        }
        Ok((0..self.len())
            .filter(|&place| self.at(place).answers_to(name))
            .collect())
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
