//! What a sampling criterion is written against.

use super::member::{Member, StoredReference};
use crate::error::{Result, require};
use crate::model::solver::Projection;
use crate::score::Normal;
use krigrad_ad::{Matrix, Tape, Vector};
use ndarray::{Array1, Axis};
use std::sync::Arc;

/// An integral over the space has about this many points.
const REFERENCE_POINTS: usize = 512;
/// The pool is predicted this many points at a time.
const BLOCK: usize = 512;

/// The posterior of the function, without noise, at points that might be measured next. It is differentiable in them.
///
/// The function is on the model's own scale: after any [`Transform`](crate::Transform), or a [`Family`](crate::Family)'s
/// latent function. It always rises with the output. The members of an average are each scored in turn.
#[derive(Clone)]
pub struct NewPoints<'t> {
    member: Arc<Member>,
    points: Matrix<'t>,
    latent: Normal<'t>,
}

/// Points that stand for the whole region or list of candidates, for a criterion that is an integral over it.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Reference<'t> {
    /// A sum over the points with these weights estimates a mean over the whole.
    pub weights: Vector<'t>,
    /// The posterior of the function at each.
    pub latent: Normal<'t>,
    /// By how much measuring each new point (a row) would lower the variance at each of these (a column).
    pub reduction: Matrix<'t>,
}

impl<'t> NewPoints<'t> {
    pub(super) fn new(member: &Arc<Member>, points: Matrix<'t>) -> Result<Self> {
        Ok(Self {
            member: member.clone(),
            points,
            latent: member.latent(points)?,
        })
    }

    /// Their inputs, a row for each.
    pub fn points(&self) -> Matrix<'t> {
        self.points
    }

    /// The mean at each.
    pub fn mean(&self) -> Vector<'t> {
        self.latent.mean()
    }

    /// The variance at each.
    pub fn variance(&self) -> Vector<'t> {
        self.latent.variance()
    }

    /// The standard deviation at each.
    pub fn sd(&self) -> Vector<'t> {
        self.latent.sd()
    }

    /// Their covariance matrix. A model with neighbours has none.
    pub fn covariance(&self) -> Result<Matrix<'t>> {
        Ok(self.member.on_variances() * self.member.part.covariance_graph(self.points)?)
    }

    /// The variance of the noise on a measurement at each. With known variances or a family, it is that of a usual row.
    pub fn noise(&self) -> Vector<'t> {
        self.member.on_variances() * self.member.noise(self.points)
    }

    /// The least mean at any point that has been measured or chosen, within the region if any is.
    pub fn least_mean(&self) -> f64 {
        self.member.least.mean
    }

    /// The greatest such mean.
    pub fn greatest_mean(&self) -> f64 {
        self.member.greatest.mean
    }

    /// A `value` of the output, such as a threshold, on the scale of the function. Under a family it is a value of the
    /// expected outcome, such as a probability.
    pub fn on_scale(&self, value: f64) -> Result<f64> {
        self.member.on_scale(value)
    }

    /// About 500 points of the region, drawn in proportion to the `importance` that a point has, given its posterior. They are
    /// drawn once for each suggestion, so the importance must be the same function each time. A model with neighbours has none.
    pub fn reference(
        &self,
        importance: impl for<'s> Fn(Normal<'s>) -> Vector<'s>,
    ) -> Result<Reference<'t>> {
        let member = &self.member;
        let process = member.part.process(self.points.tape());
        let own = member.part.conditioned.project(&process, self.points)?;
        let stored = member.reference.get_or_make(
            |_| true,
            || draw_reference(member, &importance).map(Arc::new),
        )?;

        let tape = self.points.tape();
        let others = Projection {
            explained: tape.shared(&stored.explained),
            added: tape.shared(&stored.added),
        };
        let prior = process.cross_covariance(self.points, tape.shared(&stored.points));
        let covariance = member.on_variances() * own.posterior_covariance(&others, prior);
        let of_measurement = (self.variance() + self.noise()).reshape((self.points.nrows(), 1));
        let latent = Normal::new(tape.shared(&stored.mean), tape.shared(&stored.variance));
        Ok(Reference {
            weights: tape.shared(&stored.weights),
            latent,
            // It is more only by rounding.
            reduction: (covariance.square() / of_measurement).min(latent.variance()),
        })
    }
}

fn draw_reference(
    member: &Member,
    importance: &impl for<'s> Fn(Normal<'s>) -> Vector<'s>,
) -> Result<StoredReference> {
    let mut importances = Vec::new();
    for block in member.pool.axis_chunks_iter(Axis(0), BLOCK) {
        let tape = Tape::new();
        importances.extend(importance(member.latent(tape.constant(block))?).value());
    }
    require!(
        importances.len() == member.pool.nrows()
            && importances
                .iter()
                .all(|&value| value >= 0.0 && value.is_finite()),
        "the importance of a reference point must be one finite number of zero or more"
    );
    let kept = thinned(&importances);
    let places = Vec::from_iter(kept.iter().map(|kept| kept.place));
    let weights = Array1::from_iter(kept.iter().map(|kept| kept.weight));

    let tape = Tape::new();
    let points = tape.constant(member.pool.select(Axis(0), &places));
    let latent = member.latent(points)?;
    let projection = member
        .part
        .conditioned
        .project(&member.part.process(&tape), points)?;
    Ok(StoredReference {
        points: points.tensor(),
        weights: weights.into(),
        mean: latent.mean().tensor(),
        variance: latent.variance().tensor(),
        explained: projection.explained.tensor(),
        added: projection.added.tensor(),
    })
}

/// Each place is kept with a chance in proportion to its importance, and gets its weight in a mean over all.
///
/// Its own share of the way through the pool stands for the random number, which keeps a Halton sequence evenly spread.
fn thinned(importances: &[f64]) -> Vec<Kept> {
    let count = importances.len() as f64;
    let certain = importances.iter().sum::<f64>() / REFERENCE_POINTS as f64;
    let keep = |(place, &importance): (usize, &f64)| {
        let chance = if importances.len() <= REFERENCE_POINTS || certain < f64::MIN_POSITIVE {
            REFERENCE_POINTS as f64 / count
        } else {
            importance / certain
        };
        (place as f64 + 0.5 < chance * count).then_some(Kept {
            place,
            weight: 1.0 / (chance.min(1.0) * count),
        })
    };
    importances.iter().enumerate().filter_map(keep).collect()
}

struct Kept {
    place: usize,
    weight: f64,
}
