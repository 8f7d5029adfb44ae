//! What the pictures show of a model's outputs, which depends on its family.

use krigrad_gp::ndarray::{Array1, ArrayRef2};
use krigrad_gp::{Family, Posterior, Result};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Shown {
    /// The function itself, for normal outputs.
    Function,
    /// The probability of an event.
    Probability,
    /// The expected outcome, for an exposure of 1.
    Expectation,
    /// The latent function, if a user's density has no mean.
    Latent,
}

/// Along some points.
pub(crate) struct Curve {
    pub mean: Array1<f64>,
    /// The ends of its 95% intervals.
    pub lower: Array1<f64>,
    pub upper: Array1<f64>,
}

/// Whether each row is one event, or none.
pub(crate) fn has_two_classes(posterior: &Posterior) -> bool {
    let problem = posterior.problem();
    let is_binary = || problem.data().y().iter().all(|&y| y == 0.0 || y == 1.0);
    matches!(problem.family(), Family::Bernoulli | Family::Own(_))
        && problem.data().sizes().is_none()
        && is_binary()
}

impl Shown {
    pub(crate) fn of(posterior: &Posterior) -> Self {
        let problem = posterior.problem();
        match problem.family() {
            Family::Normal => Self::Function,
            Family::Binomial => Self::Probability,
            _ if posterior.predict(&problem.data().select(&[0]).x()).is_err() => Self::Latent,
            _ if has_two_classes(posterior) => Self::Probability,
            _ => Self::Expectation,
        }
    }

    /// That of an axis.
    pub(crate) fn label(self, posterior: &Posterior) -> String {
        let data = posterior.problem().data();
        let name = data.output_name();
        match self {
            Self::Function => name.into(),
            Self::Probability => format!("probability of {name}"),
            Self::Expectation if data.sizes().is_some() => format!("rate of {name}"),
            Self::Expectation => format!("expected {name}"),
            Self::Latent => format!("latent function of {name}"),
        }
    }

    pub(crate) fn curve(self, posterior: &Posterior, points: &ArrayRef2<f64>) -> Result<Curve> {
        let (prediction, (lower, upper)) = match self {
            Self::Function | Self::Latent => {
                let latent = posterior.predict_latent(points)?;
                let interval = latent.interval(0.95)?;
                (latent, interval)
            }
            Self::Probability | Self::Expectation => (
                posterior.predict(points)?,
                posterior.expected_interval(points, 0.95)?,
            ),
        };
        Ok(Curve {
            mean: prediction.mean().to_owned(),
            lower,
            upper,
        })
    }
}

/// Each row's output, for one trial or an exposure of 1.
pub(crate) fn observed(posterior: &Posterior) -> Array1<f64> {
    let data = posterior.problem().data();
    data.sizes()
        .map_or(data.y().to_owned(), |sizes| &data.y() / &sizes)
}
