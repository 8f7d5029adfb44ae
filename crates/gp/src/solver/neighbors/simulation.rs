//! Joint draws by sequential simulation. The coefficients of the trend and of any inducing points are drawn first. What
//! they leave is then drawn from coarse to fine, each point given the nearest rows of the data and the nearest points
//! that are drawn already.

use super::lists::compacted;
use super::own_level::Sets;
use super::prediction::{LocalKriging, nearest_rows, solver};
use crate::error::{Error, Result};
use crate::model::Process;
use crate::nearest::{IndexedPoints, coarse_to_fine};
use krigrad_ad::{self as ad, Matrix, Neighborhoods, Regressions, Tape, Var};
use ndarray::{Array1, Array2, ArrayView2, Axis, concatenate, s};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

/// A drawn point has this share of the prior variance as noise, or one that repeats another would be singular.
const NUGGET: f64 = 1e-11;

struct Simulation<'a, 't> {
    local: &'a LocalKriging,
    process: &'a Process<'t>,
    points: ArrayView2<'a, f64>,
    index: IndexedPoints,
    order: Vec<u32>,
    /// Each draw's coefficients, one draw to a column.
    coefficients: Array2<f64>,
    /// What those give at each point, and what they leave.
    of_terms: Array2<f64>,
    residuals: Array2<f64>,
    rng: ChaCha8Rng,
}

pub(super) fn draws(
    local: &LocalKriging,
    process: &Process,
    points: ArrayView2<f64>,
    count: usize,
    seed: u64,
) -> Result<Array2<f64>> {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let noise = Array2::from_shape_simple_fn((local.coefficients.len(), count), || {
        rng.sample(StandardNormal)
    });
    let index = IndexedPoints::new(solver(&process.problem).index.metric.coordinates(points));
    let mut simulation = Simulation {
        local,
        process,
        points: points.view(),
        order: coarse_to_fine(index.coordinates.view()),
        index,
        coefficients: local.root.t().dot(&noise) + local.coefficients.view().insert_axis(Axis(1)),
        of_terms: Array2::zeros((points.nrows(), count)),
        residuals: Array2::zeros((points.nrows(), count)),
        rng,
    };
    for targets in simulation
        .order
        .clone()
        .chunks(local.points_at_once(&process.problem))
    {
        simulation.draw(targets)?;
    }
    let mut draws = (simulation.residuals + simulation.of_terms + local.offset).reversed_axes();
    if let Some(mean) = process.prior_mean(process.theta().tape().constant(points)) {
        draws += &mean.value();
    }
    Ok(draws)
}

/// The neighbours of some points. Its sets number the `rows` of the data first, and the `points` after them.
struct Neighborhood {
    rows: Vec<usize>,
    points: Vec<usize>,
    sets: Neighborhoods,
}

impl Simulation<'_, '_> {
    fn neighborhood(&self, targets: &[u32]) -> Neighborhood {
        let solver = solver(&self.process.problem);
        let Sets {
            width: of_data,
            entries: mut near_rows,
        } = nearest_rows(solver, self.points, &self.index, targets);
        let of_points = solver.count.min(self.points.nrows() - 1);
        let mut near_points = self.index.earlier(&self.order, targets, of_points);

        let rows = compacted(
            &[],
            near_rows
                .chunks_mut(of_data + 1)
                .flat_map(|set| &mut set[1..]),
        );
        let points = compacted(&[], &mut near_points);
        let after_rows = |&point: &u32| point.saturating_add(rows.len() as u32);
        let mut entries = Vec::new();
        for (rows, points) in near_rows
            .chunks(of_data + 1)
            .zip(near_points.chunks(of_points + 1))
        {
            let end = entries.len() + 1 + of_data + of_points;
            entries.push(after_rows(&points[0]));
            entries.extend(rows[1..].iter().filter(|&&row| row != Neighborhoods::NONE));
            entries.extend(points[1..].iter().map(after_rows));
            entries.resize(end, Neighborhoods::NONE);
        }
        let sets = Neighborhoods::new(of_data + of_points, entries);
        Neighborhood { rows, points, sets }
    }

    fn draw(&mut self, targets: &[u32]) -> Result<()> {
        let near = self.neighborhood(targets);
        let tape = Tape::new();
        let of_rows = self.process.on_other_tape(&tape).select(&near.rows);
        let x = tape.constant(concatenate![
            Axis(0),
            of_rows.problem.data.x(),
            self.points.select(Axis(0), &near.points)
        ]);
        let features = self.local.features(&of_rows, x)?;
        let given = near.regressions(&of_rows, x, features)?;
        let terms = Var::concatenate(Axis(1), &[features, of_rows.trend_columns(x)]);
        let of_terms = terms.matmul(tape.constant(&self.coefficients)).value();

        let outputs = of_rows.centred_by(self.local.offset).value();
        let weights = -given.coefficients.value();
        let sd = given.variance.value().sqrt();
        for (index, &target) in targets.iter().enumerate() {
            let mut draws = Array1::<f64>::zeros(of_terms.ncols());
            for (&neighbor, &weight) in near
                .sets
                .neighbors(index)
                .iter()
                .zip(weights.slice(s![index, 1..]))
            {
                let neighbor = neighbor as usize;
                match neighbor.checked_sub(near.rows.len()) {
                    Some(point) => {
                        draws.scaled_add(weight, &self.residuals.row(near.points[point]))
                    }
                    None => draws.zip_mut_with(&of_terms.row(neighbor), |draw, known| {
                        *draw += weight * (outputs[neighbor] - known)
                    }),
                }
            }
            draws.mapv_inplace(|mean| mean + sd[index] * self.rng.sample::<f64, _>(StandardNormal));
            self.residuals.row_mut(target as usize).assign(&draws);
            let own = near.sets.target(index) as usize;
            self.of_terms
                .row_mut(target as usize)
                .assign(&of_terms.row(own));
        }
        Ok(())
    }
}

impl Neighborhood {
    /// `x` and `features` are those of its rows and then its points.
    fn regressions<'t>(
        &self,
        of_rows: &Process<'t>,
        x: Matrix<'t>,
        features: Matrix<'t>,
    ) -> Result<Regressions<'t>> {
        let nugget = Array1::from_elem(self.points.len(), NUGGET * of_rows.mean_variance());
        let diagonal = x
            .tape()
            .constant(concatenate![Axis(0), of_rows.nugget().value(), nugget]);
        let given = of_rows.problem.kernel.regressions(
            of_rows.kernel_theta(),
            x,
            diagonal,
            features,
            &self.sets,
        );
        given.map_err(|error| match error {
            ad::Error::NotPositiveDefinite { pivot } if pivot >= self.rows.len() => {
                Error::NotPositiveDefinite {
                    row: self.points[pivot - self.rows.len()],
                }
            }
            other => of_rows.explain(other),
        })
    }
}
