//! Exact runs that pile up at a few points, as an optimiser's do when it closes in.
//!
//! Rows are ordered from coarse to fine: each is the farthest from those before it. In an even design in d inputs, the
//! k-th is then about k^(−1/d) from them. Rows that are far closer than that are crowded.

use super::Data;
use ndarray::{Array1, Array2, ArrayView1, Axis};

/// The order takes time by the square of the rows.
const MOST_ROWS: usize = 5000;
/// As a share of the distance in an even design.
const CROWDED: f64 = 0.1;
/// A pile has at least so many crowded rows round one that is not.
const SMALLEST_PILE: usize = 4;
/// With more piles than one for so many rows, the design is clustered throughout, and the clusters are the data.
const ROWS_PER_PILE: usize = 3;
/// The closest quarter of the piled rows must agree to this share of the output's standard deviation. Otherwise they
/// show noise or detail, which a fit must see.
const CONVERGED: f64 = 1e-2;

/// A row, at its turn in the order.
struct Turn {
    row: usize,
    /// The nearest row before it, and its distance with each input measured in its range.
    nearest: usize,
    distance: f64,
}

impl Data {
    /// The rows that are in no pile, in order, if there are piles. `outputs` are on the scale that is modelled.
    pub(crate) fn rows_outside_piles(&self, outputs: ArrayView1<f64>) -> Option<Vec<usize>> {
        if self.rows() > MOST_ROWS {
            return None;
        }
        let inputs: Vec<usize> = (0..self.x.ncols())
            .filter(|&input| self.varies(input))
            .collect();
        let dimension = inputs
            .iter()
            .filter(|&&input| !self.is_category(input))
            .count() as f64;
        let order = farthest_first(&self.in_ranges(&inputs));
        let is_crowded = |&place: &usize| {
            order[place].distance < CROWDED * (place as f64).powf(-1.0 / dimension)
        };
        let spread = (1..order.len()).find(is_crowded)?;

        let mut centres: Vec<usize> = (0..self.rows()).collect();
        let mut sizes = vec![0; self.rows()];
        for turn in &order[spread..] {
            centres[turn.row] = centres[turn.nearest];
            sizes[centres[turn.row]] += usize::from(turn.distance > 0.0);
        }
        let is_piled = |row: usize| centres[row] != row;
        let piles = sizes.iter().filter(|&&size| size >= SMALLEST_PILE).count();
        if piles == 0 || ROWS_PER_PILE * piles > spread || spread < 2 * (inputs.len() + 2) {
            return None;
        }

        let kept: Vec<usize> = (0..self.rows()).filter(|&row| !is_piled(row)).collect();
        let tolerance = CONVERGED * outputs.select(Axis(0), &kept).std(0.0);
        let piled: Vec<&Turn> = order
            .iter()
            .filter(|turn| is_piled(turn.row) && turn.distance > 0.0)
            .collect();
        let agrees = |turn: &&Turn| (outputs[turn.row] - outputs[turn.nearest]).abs() < tolerance;
        piled[3 * piled.len() / 4..]
            .iter()
            .all(agrees)
            .then_some(kept)
    }

    /// A row for each input, from 0 to 1. Two levels are at least 1 apart.
    fn in_ranges(&self, inputs: &[usize]) -> Array2<f64> {
        let mut points = Array2::zeros((inputs.len(), self.rows()));
        for (mut values, &input) in points.outer_iter_mut().zip(inputs) {
            let extremes = self.extremes(input);
            let unit = if self.is_category(input) {
                1.0
            } else {
                extremes.range()
            };
            values.assign(&((&self.x.column(input) - extremes.least) / unit));
        }
        points
    }
}

/// `points` has a column for each. The order begins at the one that is farthest from the middle.
fn farthest_first(points: &Array2<f64>) -> Vec<Turn> {
    let count = points.ncols();
    let squares_from = |point: ArrayView1<f64>| {
        let mut squares = Array1::<f64>::zeros(count);
        for (values, &here) in points.outer_iter().zip(point) {
            squares.zip_mut_with(&values, |sum, value| *sum += (value - here).powi(2));
        }
        squares
    };
    let farthest =
        |squares: &Array1<f64>| (0..count).max_by(|&a, &b| squares[a].total_cmp(&squares[b]));
    let mut next = farthest(&squares_from(Array1::from_elem(points.nrows(), 0.5).view()));
    let mut least = Array1::from_elem(count, f64::INFINITY);
    let mut nearest = vec![0; count];
    let mut order = Vec::with_capacity(count);
    while let Some(row) = next.filter(|_| order.len() < count) {
        order.push(Turn {
            row,
            nearest: nearest[row],
            distance: least[row].sqrt(),
        });
        least[row] = -1.0;
        for (other, &square) in squares_from(points.column(row)).iter().enumerate() {
            if square < least[other] {
                least[other] = square;
                nearest[other] = row;
            }
        }
        next = farthest(&least);
    }
    order
}
