//! The predictive distributions of classes, counts and a user's outcomes. That of an average is the mixture of its members'.

use super::quantiles::{Component, Moments};
use crate::data::DetailKind;
use crate::error::{Result, require};
use crate::family::{Cavities, FittedFamily, Table};
use ndarray::{Array1, ArrayView1, Zip};
use rayon::prelude::*;
use std::sync::{Arc, OnceLock};

#[derive(Clone, Debug)]
pub(crate) struct Outcomes {
    /// Each has a family.
    components: Vec<Component>,
    /// The trials or the exposure of each point.
    sizes: Array1<f64>,
    /// They are made when a quantile is first asked for.
    tables: OnceLock<Arc<[Table]>>,
}

impl PartialEq for Outcomes {
    fn eq(&self, other: &Self) -> bool {
        self.components == other.components && self.sizes == other.sizes
    }
}

fn family_of(component: &Component) -> &FittedFamily {
    component.family.as_ref().expect("each has a family")
}

/// ln Σ wₖ exp(termₖ), entry by entry.
pub(crate) fn log_mixture(terms: impl IntoIterator<Item = (f64, Array1<f64>)>) -> Array1<f64> {
    let add = |a: &f64, b: &f64| {
        let greater = a.max(*b);
        if greater.is_finite() {
            greater + (-(a - b).abs()).exp().ln_1p()
        } else {
            greater
        }
    };
    let weighted = terms.into_iter().map(|(weight, term)| term + weight.ln());
    weighted
        .reduce(|sum, term| Zip::from(&sum).and(&term).map_collect(add))
        .expect("there is a term")
}

impl Outcomes {
    pub(crate) fn new(components: Vec<Component>, sizes: Array1<f64>) -> Self {
        Self {
            components,
            sizes,
            tables: OnceLock::new(),
        }
    }

    pub(super) fn family(&self) -> &FittedFamily {
        family_of(&self.components[0])
    }

    pub(super) fn with_sizes(self, sizes: ArrayView1<f64>) -> Result<Self> {
        check_sizes(self.family(), sizes, self.sizes.len())?;
        Ok(Self::new(self.components, sizes.to_owned()))
    }

    fn cavities<'a>(&'a self, component: &'a Component) -> Cavities<'a> {
        Cavities {
            mean: component.mean.view(),
            variance: component.variance.view(),
            details: self.sizes.view(),
        }
    }

    pub(super) fn moments(&self) -> Result<Moments> {
        self.family().support()?;
        let of_member = |component| family_of(component).moments(self.cavities(component));
        let members: Vec<_> = self
            .components
            .iter()
            .map(of_member)
            .collect::<Result<_>>()?;
        let mut mean = Array1::zeros(self.sizes.len());
        for (component, [own_mean, _]) in self.components.iter().zip(&members) {
            mean.scaled_add(component.weight, own_mean);
        }
        let mut variance = Array1::zeros(self.sizes.len());
        for (component, [own_mean, own_variance]) in self.components.iter().zip(&members) {
            variance.scaled_add(
                component.weight,
                &((own_mean - &mean).pow2() + own_variance),
            );
        }
        Ok(Moments { mean, variance })
    }

    /// That of each point's `y`.
    pub(crate) fn log_probability(&self, y: ArrayView1<f64>) -> Result<Array1<f64>> {
        let of_member = |component: &Component| {
            let tilted = family_of(component).tilt(y, self.cavities(component), None)?;
            Ok((component.weight, tilted.log_probability))
        };
        Ok(log_mixture(
            self.components
                .iter()
                .map(of_member)
                .collect::<Result<Vec<_>>>()?,
        ))
    }

    fn table(&self, point: usize) -> Result<Table> {
        self.family().table(self.sizes[point], |outcomes| {
            let of_member = |component: &Component| {
                let values = family_of(component).log_probabilities(
                    outcomes,
                    self.cavities(component),
                    point,
                )?;
                Ok((component.weight, values))
            };
            Ok(log_mixture(
                self.components
                    .iter()
                    .map(of_member)
                    .collect::<Result<Vec<_>>>()?,
            )
            .to_vec())
        })
    }

    /// One for each point.
    pub(super) fn tables(&self) -> Result<&[Table]> {
        if let Some(known) = self.tables.get() {
            return Ok(known);
        }
        let tables: Vec<Table> = (0..self.sizes.len())
            .into_par_iter()
            .map(|point| self.table(point))
            .collect::<Result<_>>()?;
        Ok(self.tables.get_or_init(|| tables.into()))
    }

    pub(super) fn quantile(&self, level: f64) -> Result<Array1<f64>> {
        Ok(self
            .tables()?
            .iter()
            .map(|table| table.quantile(level))
            .collect())
    }

    /// Each of `y` must be an outcome that its point can have.
    pub(super) fn check(&self, y: ArrayView1<f64>) -> Result<()> {
        self.family()
            .bound
            .check_outcomes("the observation", y, self.sizes.view())
    }
}

/// The trials or the exposures of so many `points`.
pub(super) fn check_sizes(
    family: &FittedFamily,
    sizes: ArrayView1<f64>,
    points: usize,
) -> Result<()> {
    let kind = family.bound.kind.detail();
    require!(
        matches!(kind, Some(DetailKind::Trials | DetailKind::Exposure)),
        "the {} family has no trials and no exposure",
        family.bound.kind.name()
    );
    kind.map_or(Ok(()), |kind| kind.check(sizes, points))
}
