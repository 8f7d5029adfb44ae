//! A few small systems side by side, one in each SIMD lane.
//!
//! A system has a row for each of m neighbours, one for the target, and one for each column of values. Factorising the
//! first m columns leaves, in the last, the target's conditional variance and the residual of each column of values.

use super::covariances::Covariances;
use super::factor::{self, LEAST_PIVOT, Shape};
use super::patches::Places;
use crate::Tensor;
use pulp::{Arch, Simd, WithSimd};

const MOST_LANES: usize = 8;

/// What one system is filled from.
#[derive(Clone, Copy)]
pub(super) struct Source<'a> {
    pub covariances: &'a Covariances,
    pub places: Places<'a>,
}

impl Source<'_> {
    #[inline(always)]
    fn taken_off(&self, place: u32) -> f64 {
        self.covariances
            .taken_off
            .get(place as usize)
            .copied()
            .unwrap_or(0.0)
    }
}

/// Whether the weights are needed, or only the moments.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Solutions {
    Wanted,
    NotWanted,
}

pub(super) struct Systems {
    shape: Shape,
    lanes: usize,
    /// Row after row, with the lanes of each entry together.
    entries: Tensor,
    /// For each neighbour, the reciprocal of the factor's diagonal entry, and how far its pivot is above rounding error.
    inverses: Vec<f64>,
    margins: Vec<f64>,
    target_priors: [f64; MOST_LANES],
    /// For each neighbour and then the target, its place in each lane's patch.
    places: Vec<[u32; MOST_LANES]>,
}

struct LaneCount;

impl WithSimd for LaneCount {
    type Output = usize;

    fn with_simd<S: Simd>(self, _: S) -> usize {
        S::F64_LANES
    }
}

struct Pass<'a> {
    systems: &'a mut Systems,
    sources: &'a [Source<'a>],
    solutions: Solutions,
}

impl WithSimd for Pass<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let systems = self.systems;
        systems.load::<S>(self.sources);
        let (entries, _) = S::as_mut_simd_f64s(systems.entries.as_mut_slice());
        let (inverses, _) = S::as_mut_simd_f64s(&mut systems.inverses);
        let (margins, _) = S::as_mut_simd_f64s(&mut systems.margins);
        factor::factorise(simd, systems.shape, entries, inverses, margins);
        if self.solutions == Solutions::Wanted {
            factor::solve(simd, systems.shape, entries, inverses);
        }
    }
}

impl Systems {
    pub(super) fn new(width: usize, columns: usize) -> Self {
        let shape = Shape::new(width, columns);
        let lanes = Arch::new().dispatch(LaneCount);
        Self {
            shape,
            lanes,
            entries: Tensor::filled(&[shape.entries(), lanes], 0.0),
            inverses: vec![0.0; shape.order * lanes],
            margins: vec![0.0; shape.order * lanes],
            target_priors: [0.0; MOST_LANES],
            places: vec![[0; MOST_LANES]; shape.order + 1],
        }
    }

    pub(super) fn lanes(&self) -> usize {
        self.lanes
    }

    /// Fills and factorises a system for each of `sources`, which are no more than the lanes.
    pub(super) fn compute(&mut self, sources: &[Source], solutions: Solutions) {
        Arch::new().dispatch(Pass {
            systems: self,
            sources,
            solutions,
        });
    }

    #[inline(always)]
    fn load<S: Simd>(&mut self, sources: &[Source]) {
        let lanes = S::F64_LANES;
        let order = self.shape.order;
        let stride = self.shape.stride() * lanes;
        // Spare lanes repeat the last system, and spare rows its last neighbour.
        let sources: [Source; MOST_LANES] =
            std::array::from_fn(|lane| sources[lane.min(sources.len() - 1)]);
        for (lane, Source { places, .. }) in sources[..lanes].iter().enumerate() {
            let spare = places.neighbors.last().unwrap_or(&places.target);
            for (neighbor, slot) in self.places.iter_mut().enumerate() {
                slot[lane] = *places.neighbors.get(neighbor).unwrap_or(spare);
            }
            self.places[order][lane] = places.target;
        }

        let entries = self.entries.as_mut_slice();
        let mut rows: [&[f64]; MOST_LANES] = [&[]; MOST_LANES];
        for row in 0..order {
            for lane in 0..lanes {
                rows[lane] = sources[lane].covariances.row(self.places[row][lane]);
            }
            gather::<S>(&mut entries[row * stride..], &rows, &self.places[..=row]);
        }
        for column in 0..self.shape.columns {
            for lane in 0..lanes {
                rows[lane] = sources[lane].covariances.values(column);
            }
            gather::<S>(
                &mut entries[(order + 1 + column) * stride..],
                &rows,
                &self.places,
            );
        }
        for (lane, source) in sources[..lanes].iter().enumerate() {
            let target = source.places.target;
            let of_target = entries[order * stride..].chunks_exact_mut(lanes);
            for (entry, places) in of_target.zip(&self.places) {
                let place = places[lane];
                entry[lane] = source.covariances.row(place.max(target))[place.min(target) as usize];
            }
            self.target_priors[lane] =
                entries[order * (stride + lanes) + lane] + source.taken_off(target);
        }
        for (lane, source) in sources[..lanes].iter().enumerate() {
            self.clear_from(lane, source.places.neighbors.len());
        }
    }

    /// Makes the spare rows of one system independent of the rest.
    fn clear_from(&mut self, lane: usize, first_spare: usize) {
        let Shape { order, .. } = self.shape;
        let stride = self.shape.stride();
        for spare in first_spare..order {
            let entries = self.entries.as_mut_slice();
            let mut set = |row: usize, column: usize, value: f64| {
                entries[(row * stride + column) * self.lanes + lane] = value
            };
            for column in 0..=spare {
                set(spare, column, f64::from(column == spare));
            }
            for row in order..self.shape.rows() {
                set(row, spare, 0.0);
            }
        }
    }

    /// The first neighbour that adds nothing to those before it.
    pub(super) fn bad_pivot(&self, lane: usize, source: &Source) -> Option<usize> {
        let mut margins = self
            .margins
            .chunks_exact(self.lanes)
            .zip(source.places.neighbors);
        margins.position(|(margin, &place)| !(margin[lane] > LEAST_PIVOT * source.taken_off(place)))
    }

    /// Row 0 is the target's, and row 1 + c that of column c. Each has the solution for each neighbour, and then its moment.
    fn side(&self, lane: usize, side: usize) -> impl Iterator<Item = f64> {
        let stride = self.shape.stride() * self.lanes;
        let row = &self.entries.as_slice()[(self.shape.order + side) * stride..][..stride];
        row.chunks_exact(self.lanes).map(move |entry| entry[lane])
    }

    /// The variance and then each residual. Below the prior variance's last digit is rounding error, so it is never less.
    pub(super) fn copy_moments(&self, lane: usize, moments: &mut [f64]) {
        for (side, moment) in moments.iter_mut().enumerate() {
            let entry = (self.shape.order + side) * self.shape.stride() + self.shape.order;
            *moment = self.entries.as_slice()[entry * self.lanes + lane];
        }
        let floor = f64::EPSILON * self.target_priors[lane];
        if moments[0] < floor {
            moments[0] = floor;
        }
    }

    /// The rows of the neighbours' factor up to the diagonal, where they have the reciprocal of its entry.
    pub(super) fn copy_factor(&self, lane: usize, width: usize, mut factor: &mut [f64]) {
        for row in 0..width {
            let copy;
            (copy, factor) = factor.split_at_mut(row + 1);
            let entries = &self.entries.as_slice()[row * self.shape.stride() * self.lanes..];
            for (copy, entry) in copy.iter_mut().zip(entries.chunks_exact(self.lanes)) {
                *copy = entry[lane];
            }
            copy[row] = self.inverses[row * self.lanes + lane];
        }
    }

    /// The kriging weights w and then u = K⁻¹y for each column, `width` numbers each.
    pub(super) fn copy_solutions(&self, lane: usize, width: usize, solutions: &mut [f64]) {
        for (side, copy) in solutions.chunks_exact_mut(width.max(1)).enumerate() {
            for (entry, value) in copy.iter_mut().zip(self.side(lane, side)) {
                *entry = value;
            }
        }
    }
}

/// In each lane, the entries of its row at its `places`.
#[inline(always)]
fn gather<S: Simd>(out: &mut [f64], rows: &[&[f64]; MOST_LANES], places: &[[u32; MOST_LANES]]) {
    for (entry, places) in out.chunks_exact_mut(S::F64_LANES).zip(places) {
        for lane in 0..S::F64_LANES {
            entry[lane] = rows[lane][places[lane] as usize];
        }
    }
}
