//! Test functions on the unit cube. Each takes a row for each point.

use krigrad_gp::ndarray::{Array1, Array2, Axis};
use std::f64::consts::{PI, TAU};

/// The Ishigami function of 3 inputs.
pub fn ishigami(x: &Array2<f64>) -> Array1<f64> {
    (TAU * x - PI).map_axis(Axis(1), |u| {
        u[0].sin() * (1.0 + 0.1 * u[2].powi(4)) + 7.0 * u[1].sin().powi(2)
    })
}

/// Bachoc's version of the Morris function, of 10 inputs.
pub fn morris(x: &Array2<f64>) -> Array1<f64> {
    /// The sum of the products of `k` distinct entries.
    fn products(w: &[f64], k: usize) -> f64 {
        if k == 0 {
            1.0
        } else {
            (0..w.len())
                .map(|i| w[i] * products(&w[i + 1..], k - 1))
                .sum()
        }
    }
    x.map_axis(Axis(1), |x| {
        let warp = |i: usize| {
            if [2, 4, 6].contains(&i) {
                1.1 * x[i] / (x[i] + 0.1)
            } else {
                x[i]
            }
        };
        let w: [f64; 10] = std::array::from_fn(|i| 2.0 * (warp(i) - 0.5));
        products(&w, 1) + products(&w[..6], 2) + products(&w[..5], 3) + products(&w[..4], 4)
    })
}

/// Friedman's function, which ignores every input after the fifth.
pub fn friedman(x: &Array2<f64>) -> Array1<f64> {
    x.map_axis(Axis(1), |x| {
        10.0 * (PI * x[0] * x[1]).sin() + 20.0 * (x[2] - 0.5).powi(2) + 10.0 * x[3] + 5.0 * x[4]
    })
}
