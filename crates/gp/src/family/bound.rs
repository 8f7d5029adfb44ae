//! A family that has met data: which outputs it allows, and what they say of the size of the latent function.

use super::support::Support;
use super::{Family, Outputs};
use crate::data::{Data, DetailKind};
use crate::error::{Error, Result, check_domain, require};
use crate::parameter::{Owner, Parameters, Slot};
use crate::statistics::median;
use krigrad_ad::Tape;
use krigrad_ad::special::normal_quantile;
use ndarray::{Array1, ArrayView1, Axis, Zip};
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// Beyond this, a number cannot hold every count.
pub(super) const LARGEST_COUNT: f64 = (1u64 << 52) as f64;
/// In median absolute deviations. It is four standard deviations of normal values.
const BULK: f64 = 6.0;

/// A model has one unless its outputs are normal and exact. With [`Family::Normal`], some are censored.
#[derive(Clone, Debug)]
pub(crate) struct BoundFamily {
    pub kind: Family,
    pub(super) slots: Arc<[Slot]>,
    /// None for a user's density that adds up to 1 on none.
    pub support: Option<Support>,
    pub scale: LatentScale,
}

/// Roughly where the latent function lies, and how far it varies.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct LatentScale {
    pub centre: f64,
    pub variance: f64,
}

impl LatentScale {
    /// For a density that may have heavy tails, so that one wild output does not set it.
    pub(super) fn of_bulk(values: &Array1<f64>) -> Self {
        let middle = median(values.iter().copied());
        let reach = BULK * median((values - middle).abs());
        if reach == 0.0 {
            return Self::of(values, 0.0);
        }
        Self::of(&values.clamp(middle - reach, middle + reach), 0.0)
    }

    pub(crate) fn of(values: &Array1<f64>, least_variance: f64) -> Self {
        let variance = values.var(0.0).max(least_variance);
        Self {
            centre: values.sum() / values.len() as f64,
            variance: if variance > 0.0 { variance } else { 1.0 },
        }
    }
}

impl BoundFamily {
    /// None for outputs that are normal and exact. A user's density needs [`survey`](Self::survey) next.
    pub(crate) fn new(
        kind: &Family,
        data: &Data,
        parameters: &mut Parameters,
    ) -> Result<Option<Self>> {
        check_details(kind, data)?;
        if kind.is_normal() && data.details().is_none() {
            return Ok(None);
        }
        let family = Self {
            kind: kind.clone(),
            slots: parameters
                .declare_own(&kind.specs(), Owner::Family, data)?
                .into(),
            support: match kind {
                Family::Bernoulli | Family::Binomial => Some(Support::Trials),
                Family::Poisson | Family::NegativeBinomial => Some(Support::Counts),
                Family::Normal | Family::Own(_) => None,
            },
            scale: LatentScale {
                centre: 0.0,
                variance: 1.0,
            },
        };
        family.check_outputs(data)?;
        Ok(Some(family))
    }

    pub(crate) fn is_censored(&self) -> bool {
        self.kind.is_normal()
    }

    /// Whether it is a user's density that does not add up to 1.
    pub(crate) fn lacks_support(&self) -> bool {
        self.support.is_none() && !self.is_censored()
    }

    /// Whether every outcome is 0 or 1.
    pub(crate) fn is_binary(&self) -> bool {
        matches!(self.kind, Family::Bernoulli) || self.support == Some(Support::Binary)
    }

    pub(crate) fn is_discrete(&self) -> bool {
        self.support.is_some_and(Support::is_discrete)
    }

    /// Finds the latent scale, and the support of a user's density. `outputs` are as they are after any transform.
    pub(crate) fn survey(
        &mut self,
        data: &Data,
        outputs: &Array1<f64>,
        parameters: &Parameters,
    ) -> Result<()> {
        let sizes = data.detail_values();
        let latent = match self.kind {
            Family::Normal => outputs.clone(),
            Family::Bernoulli | Family::Binomial => {
                ((outputs + 0.5) / (sizes + 1.0)).mapv_into(normal_quantile)
            }
            Family::Poisson | Family::NegativeBinomial => ((outputs + 0.5) / sizes).ln(),
            Family::Own(_) => self.by_likeliest_link(data, parameters)? - sizes.ln(),
        };
        self.scale = LatentScale::of(&latent, 0.0);
        if let Family::Own(_) = self.kind {
            self.scale = LatentScale::of_bulk(&latent);
            self.support = self.at(parameters).find_support(data);
            self.check_each_has_probability(data, parameters)?;
        }
        // A row of 0 or 1 leaves f wide open, however alike all the rows are.
        if self.is_discrete() {
            let vagueness = self.rough_noise(data).mean().unwrap_or(0.0);
            self.scale.variance = self.scale.variance.max(vagueness / 2.0);
        }
        Ok(())
    }

    /// About how large the variance of each row's site will be.
    pub(crate) fn rough_noise(&self, data: &Data) -> Array1<f64> {
        let y = data.y();
        match self.support {
            _ if self.is_censored() => Array1::zeros(data.rows()),
            Some(Support::Trials) => {
                let of_row =
                    |&events: &f64, &trials: &f64| 2.0 / (1.0 + events.min(trials - events));
                Zip::from(y).and(&data.detail_values()).map_collect(of_row)
            }
            Some(Support::Binary) => Array1::from_elem(data.rows(), 5.0),
            Some(Support::Counts) => 1.0 / (&y + 0.5),
            _ => Array1::from_elem(data.rows(), 0.1 * self.scale.variance),
        }
    }

    /// The outputs on the scale of a user's f: of the usual links, the one under which the most rows are likeliest.
    fn by_likeliest_link(&self, data: &Data, parameters: &Parameters) -> Result<Array1<f64>> {
        let y = data.y().to_owned();
        let shift = if y.iter().all(|&y| y > 0.0) { 0.0 } else { 0.5 };
        let log = (&y + shift).ln();
        let logit = &log - (1.0 + shift - &y).ln();
        let mut links = vec![y, -&log, log, logit];
        links.retain(|latent| latent.iter().all(|f| f.is_finite()));

        let tape = Tape::new();
        let outputs = Outputs::constants(&tape, data.y(), Array1::ones(data.rows()).view());
        let views = Vec::from_iter(links.iter().map(|link| link.view()));
        let latent = tape.constant(ndarray::stack(Axis(1), &views).expect("they have one length"));
        let densities = self.log_density(tape.constant(parameters.values()), outputs, latent);
        require!(
            densities.shape() == latent.shape(),
            "the family's log density must depend on f, and have an entry for each of its values"
        );
        let total = |link: usize| {
            densities
                .tensor()
                .matrix()
                .column(link)
                .fold(0.0, |sum, density| sum + density.max(-1e100))
        };
        let best = (0..links.len()).max_by(|&a, &b| total(a).total_cmp(&total(b)));
        Ok(links.swap_remove(best.expect("the outputs are finite")))
    }

    fn check_each_has_probability(&self, data: &Data, parameters: &Parameters) -> Result<()> {
        let tape = Tape::new();
        let outputs = Outputs::constants(&tape, data.y(), data.detail_values().view());
        let offsets = Array1::linspace(-3.0, 3.0, 7) * self.scale.variance.sqrt();
        let latent =
            tape.constant(ndarray::Array2::zeros((data.rows(), 1)) + (offsets + self.scale.centre));
        let densities = self.log_density(tape.constant(parameters.values()), outputs, latent);
        let greatest = densities
            .value()
            .fold_axis(Axis(1), f64::NAN, |greatest, &density| {
                greatest.max(density)
            });
        match greatest.iter().position(|density| density.is_nan()) {
            Some(row) => Err(Error::OutOfDomain {
                what: format!("the output `{}`", data.output_name()),
                row,
                value: data.y()[row],
                allowed: "a value at which the log density is a number".into(),
            }),
            None => Ok(()),
        }
    }

    /// Each must be one that the family can have.
    pub(crate) fn check_outputs(&self, data: &Data) -> Result<()> {
        let what = format!("the output `{}`", data.output_name());
        self.check_outcomes(&what, data.y(), data.detail_values().view())
    }

    /// The same for `y`, which is `what`, in rows with these trials or exposures.
    pub(crate) fn check_outcomes(
        &self,
        what: &str,
        y: ArrayView1<f64>,
        sizes: ArrayView1<f64>,
    ) -> Result<()> {
        let needs = |allowed: &str| format!("{allowed} for the {} family", self.kind.name());
        let is_count = |y: f64| (0.0..LARGEST_COUNT).contains(&y) && y.fract() == 0.0;
        if self.is_binary() {
            return check_domain(what, y, &needs("0 or 1"), |y| y == 0.0 || y == 1.0);
        }
        if self.is_discrete() {
            check_domain(what, y, &needs("a whole number of zero or more"), is_count)?;
        }
        if let Family::Binomial = self.kind
            && let Some(row) = (0..y.len()).find(|&row| y[row] > sizes[row])
        {
            return Err(Error::OutOfDomain {
                what: what.into(),
                row,
                value: y[row],
                allowed: format!("at most its number of trials, {}", sizes[row]),
            });
        }
        Ok(())
    }

    /// With every output at the same end of what it can be, the likelihood has no maximum.
    pub(crate) fn check_can_be_fitted(&self, data: &Data) -> Result<()> {
        let name = data.output_name();
        let details = data.detail_values();
        if self.is_censored() {
            let is_one_sided = details
                .iter()
                .all(|&side| side != 0.0 && side == details[0]);
            require!(
                !is_one_sided,
                "every value of `{name}` is censored on the same side, so there is nothing to fit"
            );
        } else if self.is_binary() {
            require!(
                data.y().iter().any(|&y| y != data.y()[0]),
                "`{name}` has only one class, so there is nothing to fit"
            );
        } else if self.is_discrete() {
            require!(
                data.y().iter().any(|&y| y > 0.0),
                "every count of `{name}` is 0, so there is nothing to fit"
            );
            let has_failure = self.support != Some(Support::Trials) || details != data.y();
            require!(
                has_failure,
                "every trial of `{name}` is an event, so there is nothing to fit"
            );
        }
        Ok(())
    }
}

fn check_details(kind: &Family, data: &Data) -> Result<()> {
    let families = match data.detail_kind() {
        None => {
            require!(
                !matches!(kind, Family::Binomial),
                "the binomial family needs each row's number of trials"
            );
            return Ok(());
        }
        given if given == kind.detail() => return Ok(()),
        Some(DetailKind::Trials) => "trials are for the binomial family",
        Some(DetailKind::Exposure) => {
            "an exposure is for the poisson and negative-binomial families, or your own"
        }
        Some(DetailKind::Censoring) => "censoring is for the normal family",
    };
    Err(Error::Invalid(format!(
        "{families}, and this one is {}",
        kind.name()
    )))
}
