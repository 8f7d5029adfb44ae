//! When a large held-out error means that the other rows contradict a row, and when it only means that they cannot
//! predict it. A robust fit and the review both judge by this.

use crate::criterion::graph::Graph;
use crate::error::Result;
use crate::model::{Derivatives, Outlier, Problem};
use crate::nearest::{Finder, IndexedPoints};
use crate::statistics::median;
use krigrad_linalg::Extremes;
use ndarray::{Array1, ArrayView1};

/// The median of |z| for a standard normal z.
const NORMAL_MEDIAN: f64 = 0.6745;
/// An output that more than one row in so many has is a plateau, such as the zero of a count.
const ROWS_PER_TIE: usize = 10;
/// Where the function is less certain than the noise, an error must be this many times those of so many near rows. On 14
/// exact test functions, robust fits then find a false outlier in 4% of tables, and miss 12% of errors of 3 standard
/// deviations. With 3 for this factor, both are 10%.
const STANDS_OUT: f64 = 5.0;
const NEAR_ROWS: usize = 8;
/// A table is exact if its noise is below this share of its outputs' standard deviation.
const EXACT: f64 = 0.005;
/// An error of this many times the range of the other outputs stands out wherever it is.
const BEYOND_RANGE: f64 = 3.0;

/// The usual size of the standardised errors `z`, as a standard deviation.
pub(super) struct UsualError {
    pub size: f64,
    /// Whether most rows are on plateaus.
    pub is_of_events: bool,
}

impl UsualError {
    /// The rows of a plateau predict each other, and beside their errors any event looks gross. So each counts once.
    pub(super) fn of(z: &Array1<f64>, outputs: ArrayView1<f64>) -> Self {
        let mut rows: Vec<usize> = (0..z.len()).collect();
        rows.sort_unstable_by(|&a, &b| outputs[a].total_cmp(&outputs[b]));
        let mut sizes = Vec::new();
        for tied in rows.chunk_by(|&a, &b| outputs[a] == outputs[b]) {
            let own = tied.iter().map(|&row| z[row].abs());
            if tied.len() > 2 && ROWS_PER_TIE * tied.len() > z.len() {
                sizes.push(median(own));
            } else {
                sizes.extend(own);
            }
        }
        Self {
            is_of_events: 2 * sizes.len() < z.len(),
            size: median(sizes) / NORMAL_MEDIAN,
        }
    }
}

/// The size of each row's held-out error, and its standard deviation as an ordinary row.
pub(super) struct Errors {
    pub errors: Array1<f64>,
    pub sd: Array1<f64>,
    noise: Array1<f64>,
    /// Of the rows that are not outliers, after the transform.
    ordinary_outputs: Array1<f64>,
}

impl Errors {
    pub(super) fn of(problem: &Problem) -> Result<Self> {
        problem.on_tape(Derivatives::NotWanted, |process| {
            let gp = Graph { process };
            let rows = Vec::from_iter(0..problem.data.rows());
            let loo = gp.process.without_outlier_noise(&rows, gp.loo()?);
            let ordinary = problem.with_outliers(&[]);
            let outputs = gp.outputs().value();
            let outliers = problem.outlier_places();
            let others = rows
                .iter()
                .filter(|row| outliers.binary_search(row).is_err());
            Ok(Self {
                ordinary_outputs: others.map(|&row| outputs[row]).collect(),
                errors: loo.error(gp.outputs()).value().abs(),
                sd: loo.sd().value(),
                noise: gp.process.on(ordinary).nugget().value(),
            })
        })
    }

    /// Whether the rows have next to no noise, like a simulator's.
    pub(super) fn are_of_exact_rows(&self) -> bool {
        median(self.noise.to_vec()).sqrt() < EXACT * self.ordinary_outputs.std(0.0)
    }

    pub(super) fn standardized(&self) -> Array1<f64> {
        &self.errors / &self.sd
    }
}

/// Those of the problem's outliers that stand out from the rows near them.
///
/// Noise is alike everywhere, and an error that is mostly noise needs no such test. A function is not: at a simulator's
/// steep edge all errors are large, and the outermost row, which is extrapolated to, has by far the largest.
pub(super) fn confirmed(problem: &Problem, mut held_out: Errors) -> Result<Vec<Outlier>> {
    let mut problem = problem.clone();
    let mut index = None;
    loop {
        let z = held_out.standardized();
        let usual_sd = median(held_out.sd.to_vec());
        let places = problem.outlier_places();
        let outputs = Extremes::of(held_out.ordinary_outputs.iter().copied());
        let beyond_range = BEYOND_RANGE * outputs.range();
        let mut stands_out = |row: usize| {
            let is_mostly_noise = held_out.sd[row].powi(2) < 2.0 * held_out.noise[row];
            if is_mostly_noise || held_out.errors[row] > beyond_range {
                return true;
            }
            let index = index.get_or_insert_with(|| {
                let metric = problem.kernel.metric(&problem.parameters, &problem.data);
                IndexedPoints::new(metric.coordinates(problem.data.x()))
            });
            let mut near = [0; NEAR_ROWS];
            let is_ordinary = |other: u32| places.binary_search(&(other as usize)).is_err();
            Finder::new(&index.tree).find(index.point(row), |_| true, is_ordinary, &mut near);
            let near_errors = near.iter().filter_map(|&other| z.get(other as usize));
            let remoteness = (held_out.sd[row] / usual_sd).max(1.0).sqrt();
            z[row] > STANDS_OUT * remoteness * near_errors.copied().fold(0.0, f64::max)
        };
        let pairs = problem.outliers.iter().zip(&places);
        let kept: Vec<Outlier> = pairs
            .filter(|(_, row)| stands_out(**row))
            .map(|(outlier, _)| *outlier)
            .collect();
        if kept.len() == places.len() || kept.is_empty() {
            return Ok(kept);
        }
        // The rows that are ordinary again may excuse others.
        problem = problem.with_outliers(&kept);
        held_out = Errors::of(&problem)?;
    }
}
