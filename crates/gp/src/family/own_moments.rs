//! The mean and the variance of the outcome under a user's density, which says nothing of either.
//!
//! Given f, they are sums over the outcomes. Those are taken on a lattice of values of f that all rows share, and
//! interpolated. The nodes of every sum are constants, so the result is a graph of the parameters and of f's distribution.

use super::densities::column;
use super::{BoundFamily, FittedFamily, Outputs};
use crate::error::Result;
use crate::score::Normal;
use krigrad_ad::special::normal_pdf;
use krigrad_ad::{Matrix, Vector};
use ndarray::{Array1, Axis, aview1};
use rayon::prelude::*;
use std::collections::BTreeSet;

/// The lattice has this many points in a standard deviation of the latent scale. An exponential is then good to 1e-5.
const POINTS_PER_SD: f64 = 8.0;
/// The mean over f is a trapezoid rule with so many nodes, which reach so many standard deviations.
const NODES: usize = 25;
const REACH: f64 = 7.2;
/// The lattice points of a cubic, from the one below its argument.
const OFFSETS: [i64; 4] = [-1, 0, 1, 2];

impl BoundFamily {
    pub(super) fn own_moments<'t>(
        &self,
        theta: Vector<'t>,
        exposure: Vector<'t>,
        latent: Normal<'t>,
    ) -> Result<Normal<'t>> {
        let standard = Array1::linspace(-REACH, REACH, NODES);
        let weights = standard.mapv(normal_pdf);
        let weights = theta.tape().constant(&weights / weights.sum());
        let f = column(latent.mean() + exposure.ln()) + column(latent.sd()) * &standard;

        let spacing = self.scale.variance.sqrt() / POINTS_PER_SD;
        let lattice = Lattice::around(f / spacing);
        let values = Vec::from_iter(lattice.points.iter().map(|&point| point as f64 * spacing));
        let given_f = self.conditional_moments(theta, &values)?;

        let means = lattice.interpolate(given_f.mean());
        let mean = means.matmul(weights);
        let variances = lattice.interpolate(given_f.variance()) + (means - column(mean)).square();
        Ok(Normal::new(mean, variances.matmul(weights)))
    }

    /// Given each of these `values` of f.
    fn conditional_moments<'t>(&self, theta: Vector<'t>, values: &[f64]) -> Result<Normal<'t>> {
        let fitted = FittedFamily::new(self, theta.value());
        let support = fitted.support()?;
        let nodes_at = |&f: &f64| Ok(fitted.conditional_table(support, f, 1.0)?.nodes());
        let tables: Vec<_> = values.par_iter().map(nodes_at).collect::<Result<_>>()?;
        let owners = Vec::from_iter(
            tables
                .iter()
                .enumerate()
                .flat_map(|(place, nodes)| vec![place; nodes.len()]),
        );
        let outcomes: Array1<f64> = tables.iter().flatten().map(|node| node.outcome).collect();
        let weights: Array1<f64> = tables.iter().flatten().map(|node| node.weight).collect();

        let tape = theta.tape();
        let outputs =
            Outputs::constants(tape, outcomes.view(), Array1::ones(outcomes.len()).view());
        let f = tape.constant(aview1(values).select(Axis(0), &owners));
        let masses = self.log_density(theta, outputs, column(f)).column(0).exp() * &weights;
        let sums = |terms: Vector<'t>| -> Vector<'t> {
            terms
                .array()
                .scatter_add(aview1(&owners).into_dyn(), &[values.len()])
                .ranked()
        };
        let total = sums(masses);
        let mean = sums(masses * outputs.y) / total;
        let variance = sums(masses * (outputs.y - mean.gather(&owners)).square()) / total;
        Ok(Normal::new(mean, variance))
    }
}

/// The whole numbers that cubics need to reach some positions.
struct Lattice<'t> {
    points: Vec<i64>,
    /// For each position: the place among the points of the one below it, and how far beyond that it is.
    below: Vec<usize>,
    beyond: Matrix<'t>,
}

impl<'t> Lattice<'t> {
    fn around(positions: Matrix<'t>) -> Self {
        let floors = positions.value().floor();
        let needed = floors
            .iter()
            .flat_map(|&floor| OFFSETS.map(|offset| (floor as i64).saturating_add(offset)));
        let points = Vec::from_iter(BTreeSet::from_iter(needed));
        Self {
            below: floors
                .iter()
                .map(|&floor| points.partition_point(|&point| point < floor as i64))
                .collect(),
            beyond: positions - &floors,
            points,
        }
    }

    /// Lagrange's formula, from a value at each point.
    fn interpolate(&self, values: Vector<'t>) -> Matrix<'t> {
        let term = |offset: i64| {
            let places = Vec::from_iter(
                self.below
                    .iter()
                    .map(|&below| below.saturating_add_signed(offset as isize)),
            );
            let at_point = values
                .gather(&places)
                .reshape((self.beyond.nrows(), self.beyond.ncols()));
            let others = OFFSETS.into_iter().filter(|&other| other != offset);
            others.fold(at_point, |term, other| {
                term * (self.beyond - other as f64) / (offset - other) as f64
            })
        };
        OFFSETS
            .map(term)
            .into_iter()
            .reduce(|sum, term| sum + term)
            .expect("a cubic has terms")
    }
}
