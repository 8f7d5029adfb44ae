//! What some outputs need beside their value: a number of trials, an exposure, or the side on which they are censored.

use super::Data;
use crate::error::{Result, check_domain, check_finite, check_length, require};
use ndarray::{Array1, ArrayView1, Axis, concatenate};
use serde::{Deserialize, Serialize};

/// What an output says of the true value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Censoring {
    /// It is the true value.
    No,
    /// The true value is at most the output, as below a limit of detection.
    Left,
    /// The true value is at least the output, as for a lifetime that was cut short.
    Right,
}

/// One number for each row.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Details {
    pub kind: DetailKind,
    pub values: Array1<f64>,
}

/// What a column beside the output holds.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum DetailKind {
    /// The numbers of trials.
    Trials,
    /// The factors on the means of counts.
    Exposure,
    /// −1 for left, 1 for right, and 0 for an exact value.
    Censoring,
}

impl DetailKind {
    pub(crate) fn words(self) -> &'static str {
        match self {
            Self::Trials => "the number of trials",
            Self::Exposure => "the exposure",
            Self::Censoring => "the side of censoring",
        }
    }

    pub(crate) fn check(self, values: ArrayView1<f64>, rows: usize) -> Result<()> {
        let what = self.words();
        check_length(
            &format!("values of {what}, one for each row"),
            rows,
            values.len(),
        )?;
        check_finite(what, values)?;
        match self {
            Self::Trials => check_domain(what, values, "a whole number of 1 or more", |trials| {
                trials >= 1.0 && trials.fract() == 0.0
            }),
            Self::Exposure => check_domain(what, values, "positive", |exposure| exposure > 0.0),
            Self::Censoring => check_domain(what, values, "-1, 0 or 1", |side| {
                [-1.0, 0.0, 1.0].contains(&side)
            }),
        }
    }
}

impl Details {
    pub(super) fn select(&self, rows: &[usize]) -> Self {
        Self {
            kind: self.kind,
            values: self.values.select(Axis(0), rows),
        }
    }
}

impl Data {
    /// Gives each row its number of trials, for the [binomial family](crate::Family::Binomial).
    pub fn with_trials(self, trials: Array1<f64>) -> Result<Self> {
        self.with_details(DetailKind::Trials, trials)
    }

    /// Gives each count an exposure, such as a population or a length of time, which multiplies its mean.
    pub fn with_exposure(self, exposure: Array1<f64>) -> Result<Self> {
        self.with_details(DetailKind::Exposure, exposure)
    }

    /// Says of each output whether it is the true value, or only a limit of it. Predictions are of the true value.
    ///
    /// ```
    /// use krigrad_gp::{Censoring, Data, Model, criterion::Ml, design, kernel, ndarray::array};
    ///
    /// let x = design::latin_hypercube(40, 1, 0);
    /// let truth = x.column(0).mapv(|x| 2.0 * x - 1.0 + 0.05 * (9000.0 * x).cos());
    /// let sides = truth.mapv(|y| if y < -0.5 { Censoring::Left } else { Censoring::No });
    /// let data = Data::new(x, truth.mapv(|y| y.max(-0.5)))?.with_censoring(sides)?;
    /// let fit = Model::new(kernel::matern52()).fit(&data, Ml)?;
    /// assert!(fit.posterior().predict(&array![[0.05]])?.mean()[0] < -0.7);
    /// # Ok::<(), krigrad_gp::Error>(())
    /// ```
    pub fn with_censoring(self, sides: impl IntoIterator<Item = Censoring>) -> Result<Self> {
        let sign = |side| match side {
            Censoring::No => 0.0,
            Censoring::Left => -1.0,
            Censoring::Right => 1.0,
        };
        self.with_details(DetailKind::Censoring, sides.into_iter().map(sign).collect())
    }

    /// The numbers of trials, or the exposures, if the rows have either.
    pub fn sizes(&self) -> Option<ArrayView1<'_, f64>> {
        let details = self
            .details
            .as_ref()
            .filter(|details| details.kind != DetailKind::Censoring)?;
        Some(details.values.view())
    }

    /// What [`with_censoring`](Self::with_censoring) was given.
    pub fn censoring(&self) -> Option<Vec<Censoring>> {
        let details = self
            .details
            .as_ref()
            .filter(|details| details.kind == DetailKind::Censoring)?;
        let side = |&sign: &f64| match sign {
            ..0.0 => Censoring::Left,
            0.0 => Censoring::No,
            _ => Censoring::Right,
        };
        Some(details.values.iter().map(side).collect())
    }

    pub(crate) fn with_details(self, kind: DetailKind, values: Array1<f64>) -> Result<Self> {
        require!(
            self.details.as_ref().is_none_or(|known| known.kind == kind),
            "the rows can have only one of trials, an exposure and censoring"
        );
        kind.check(values.view(), self.rows())?;
        Ok(Self {
            details: Some(Details { kind, values }),
            ..self
        })
    }

    pub(crate) fn details(&self) -> Option<&Details> {
        self.details.as_ref()
    }

    pub(crate) fn detail_kind(&self) -> Option<DetailKind> {
        Some(self.details.as_ref()?.kind)
    }

    /// Each row's detail. Without any, each row has one trial, or an exposure of 1.
    pub(crate) fn detail_values(&self) -> Array1<f64> {
        match &self.details {
            Some(details) => details.values.clone(),
            None => Array1::ones(self.rows()),
        }
    }

    /// Those of these rows, then those of `more`.
    pub(super) fn details_followed_by(&self, more: &Self) -> Result<Option<Details>> {
        require!(
            self.detail_kind() == more.detail_kind(),
            "old and new rows must both have trials, an exposure or censoring, or neither"
        );
        let both = self.details.as_ref().zip(more.details.as_ref());
        Ok(both.map(|(old, new)| Details {
            kind: old.kind,
            values: concatenate![Axis(0), old.values, new.values],
        }))
    }
}
