//! One model as a criterion sees it: given its rows, and given that the points chosen so far will be measured too.

use super::space::Space;
use crate::error::{Error, Result};
use crate::memo::Memo;
use crate::model::Derivatives;
use crate::posterior::{Part, Posterior};
use crate::score::Normal;
use crate::statistics::median;
use krigrad_ad::{Matrix, Tape, Tensor, Vector};
use ndarray::{Array1, Array2, ArrayView1, Axis, arr1};
use std::sync::Arc;

/// A new measurement has at least this share of the prior variance as its noise, so that it can be conditioned on.
const LEAST_NOISE: f64 = 1e-13;
/// Noise below this share of the outputs' variance is taken for none.
const NO_NOISE: f64 = 1e-4;
/// The best posterior means are looked for among so many of the lowest outputs, and as many of the highest.
const EXTREME_ROWS: usize = 1000;
/// A family's mean is inverted within this many standard deviations of the latent scale, by so many bisections.
const LATENT_REACH: f64 = 40.0;
const BISECTIONS: usize = 60;

#[derive(Clone)]
pub(super) struct Member {
    pub part: Part,
    /// What the latent function is multiplied by. It is negative if a family's mean falls as that rises, and brings the
    /// members of an average to the output's units.
    pub factor: f64,
    /// An average's, on its standard deviations.
    pub widening: f64,
    /// What a new measurement has beyond the noise that the model gives it: like the rows' known variances or sites.
    usual_noise: f64,
    /// The rows in the space, or chosen points, with the least and the greatest mean.
    pub least: Extreme,
    pub greatest: Extreme,
    pub pool: Arc<Array2<f64>>,
    pub reference: Memo<Arc<StoredReference>>,
}

#[derive(Clone)]
pub(super) struct Extreme {
    pub point: Array1<f64>,
    pub mean: f64,
}

/// The points of an integral over the space, with all that does not depend on a new point.
pub(super) struct StoredReference {
    pub points: Tensor,
    pub weights: Tensor,
    pub mean: Tensor,
    pub variance: Tensor,
    pub explained: Tensor,
    pub added: Tensor,
}

impl Member {
    pub(super) fn all(posterior: &Posterior, space: &Space, seed: u64) -> Result<Vec<Self>> {
        let pool = Arc::new(space.pool(seed));
        let of_part = |part: &Part| {
            let factor = direction(part)?
                / if posterior.parts().len() > 1 {
                    unit(part)
                } else {
                    1.0
                };
            let [least, greatest] = extremes(part, factor, space)?;
            Ok(Self {
                part: part.clone(),
                factor,
                widening: posterior.widening(),
                usual_noise: usual_noise(part),
                least,
                greatest,
                pool: pool.clone(),
                reference: Memo::default(),
            })
        };
        posterior.parts().iter().map(of_part).collect()
    }

    /// What the model's variances are multiplied by.
    pub(super) fn on_variances(&self) -> f64 {
        (self.factor * self.widening).powi(2)
    }

    pub(super) fn latent<'t>(&self, points: Matrix<'t>) -> Result<Normal<'t>> {
        let latent = self.part.latent_graph(points)?;
        Ok(Normal::new(
            self.factor * latent.mean(),
            self.on_variances() * latent.variance(),
        ))
    }

    /// The variance of a measurement's noise at each of `points`, in the model's own units.
    pub(super) fn noise<'t>(&self, points: Matrix<'t>) -> Vector<'t> {
        let process = self.part.process(points.tape());
        process.noise(points)
            + self.usual_noise
            + LEAST_NOISE.max(self.part.problem.jitter) * process.variances(points)
    }

    /// Whether measuring a point again would tell anything.
    pub(super) fn has_noise(&self) -> bool {
        let tape = Tape::new();
        let problem = &self.part.problem;
        let noise = self
            .part
            .process(&tape)
            .noise(tape.constant(problem.data.x()))
            .mean()
            .value()
            + self.usual_noise;
        !problem.family().is_normal()
            || noise
                > NO_NOISE
                    * problem
                        .fitted_transform()
                        .apply(&problem.data.y().to_owned())
                        .var(0.0)
    }

    /// As if `point` had been measured, and had given its mean. That lowers the variances and leaves the means.
    pub(super) fn believing(&self, point: ArrayView1<f64>) -> Result<Self> {
        let tape = Tape::new();
        let points = tape.constant(point.insert_axis(Axis(0)));
        let mean = self.part.latent_graph(points)?.mean().at(0).value();
        let mut member = Self {
            part: self
                .part
                .with_stand_in(point, mean, self.noise(points).at(0).value())?,
            reference: Memo::default(),
            ..self.clone()
        };
        let believed = Extreme {
            point: point.to_owned(),
            mean: self.factor * mean,
        };
        if believed.mean < member.least.mean {
            member.least = believed;
        } else if believed.mean > member.greatest.mean {
            member.greatest = believed;
        }
        Ok(member)
    }

    /// A `value` of the output, or of a family's expected outcome, as one of the function that criteria see.
    pub(super) fn on_scale(&self, value: f64) -> Result<f64> {
        let problem = &self.part.problem;
        let latent = if problem.family().is_normal() {
            problem.fitted_transform().apply(&arr1(&[value]))[0]
        } else {
            self.with_expectation(value)?
        };
        if !latent.is_finite() {
            let name = problem.data.output_name();
            return Err(Error::Invalid(format!(
                "the expected value of `{name}` cannot cross {value} in this model"
            )));
        }
        Ok(self.factor * latent)
    }

    /// The latent value at which the family has this mean. NaN if there is none.
    fn with_expectation(&self, mean: f64) -> Result<f64> {
        let is_above = |deviations: f64| {
            Ok::<_, Error>(expectation(&self.part, self.factor.signum() * deviations)? > mean)
        };
        let [mut low, mut high] = [-1.0, 1.0];
        while is_above(low)? || !is_above(high)? {
            if high > LATENT_REACH {
                return Ok(f64::NAN);
            }
            [low, high] = [2.0 * low, 2.0 * high];
        }
        for _ in 0..BISECTIONS {
            let middle = f64::midpoint(low, high);
            *(if is_above(middle)? {
                &mut high
            } else {
                &mut low
            }) = middle;
        }
        Ok(latent_value(&self.part, self.factor.signum() * low))
    }
}

/// That which is so many standard `deviations` of the latent scale from its centre.
fn latent_value(part: &Part, deviations: f64) -> f64 {
    let scale = part.problem.family.as_ref().expect("it has a family").scale;
    scale.centre + deviations * scale.variance.sqrt()
}

/// The family's mean there, for one trial or an exposure of 1.
fn expectation(part: &Part, deviations: f64) -> Result<f64> {
    let typical = part.problem.data.x().slice_move(ndarray::s![..1, ..]);
    Ok(part.expected_outcomes(&arr1(&[latent_value(part, deviations)]), &typical)?[0])
}

fn direction(part: &Part) -> Result<f64> {
    if part.problem.family().is_normal() {
        return Ok(1.0);
    }
    Ok((expectation(part, 1.0)? - expectation(part, -1.0)?).signum())
}

/// The geometric mean of the transform's slope.
fn unit(part: &Part) -> f64 {
    let tape = Tape::new();
    let process = part
        .problem
        .process(&tape, Derivatives::NotWanted)
        .in_unit(None);
    process.unit().map_or(1.0, |unit| unit.value())
}

fn usual_noise(part: &Part) -> f64 {
    let problem = &part.problem;
    if !problem.family().is_normal() {
        let sites = problem.sites.as_ref().expect("it has been conditioned");
        return sites.precision.len() as f64 / sites.precision.sum();
    }
    problem.data.noise().map_or(0.0, |known| {
        let slopes = problem
            .fitted_transform()
            .slope(&problem.data.y().to_owned());
        median(slopes.pow2() * known)
    })
}

/// Among the rows in the `space`, or among all if it has none.
fn extremes(part: &Part, factor: f64, space: &Space) -> Result<[Extreme; 2]> {
    let data = &part.problem.data;
    let mut rows =
        Vec::from_iter((0..data.rows()).filter(|&row| space.contains(data.x().row(row))));
    if rows.is_empty() {
        rows.extend(0..data.rows());
    }
    if rows.len() > 2 * EXTREME_ROWS {
        let outputs = part.process(&Tape::new()).outputs().value();
        rows.sort_by(|&a, &b| outputs[a].total_cmp(&outputs[b]));
        rows.drain(EXTREME_ROWS..rows.len() - EXTREME_ROWS);
    }
    let means = factor * part.latent_means(&data.x().select(Axis(0), &rows))?;
    let first_by = |sign: f64| {
        let place = (0..rows.len())
            .min_by(|&a, &b| (sign * means[a]).total_cmp(&(sign * means[b])))
            .expect("there is a row");
        Extreme {
            point: data.x().row(rows[place]).to_owned(),
            mean: means[place],
        }
    };
    Ok([first_by(1.0), first_by(-1.0)])
}
