//! Space-filling designs and folds.

use krigrad_gp::design::*;
use krigrad_gp::ndarray::{Array2, s};

fn is_stratified(x: &Array2<f64>, column: usize, cells: usize) -> bool {
    let mut counts = vec![0; cells];
    x.column(column)
        .iter()
        .for_each(|x| counts[(x * cells as f64) as usize] += 1);
    counts.iter().all(|&count| count == x.nrows() / cells)
}

fn closest(x: &Array2<f64>) -> f64 {
    let pairs = (0..x.nrows()).flat_map(|i| (0..i).map(move |k| (i, k)));
    pairs
        .map(|(i, k)| (&x.row(i) - &x.row(k)).pow2().sum())
        .fold(f64::INFINITY, f64::min)
}

#[test]
fn hypercubes_are_latin_and_maximin_spreads_them() {
    let best = maximin(20, 3, 500, 0);
    assert!(
        (0..3).all(
            |j| is_stratified(&best, j, 20) && is_stratified(&latin_hypercube(20, 3, 0), j, 20)
        )
    );
    assert!((0..20).all(|seed| closest(&latin_hypercube(20, 3, seed)) < closest(&best)));
    assert_eq!(
        (maximin(0, 2, 5, 0).dim(), maximin(3, 0, 5, 0).dim()),
        ((0, 2), (3, 0))
    );
}

#[test]
fn halton_is_even_in_each_base_and_extends() {
    let x = halton(1800, 3, 4);
    assert!(is_stratified(&x, 0, 8) && is_stratified(&x, 1, 9) && is_stratified(&x, 2, 25));
    assert_eq!(x.slice(s![..7, ..]), halton(7, 3, 4));
    // Random points would be off by about 0.0035.
    let mean = x.rows().into_iter().map(|row| row.product()).sum::<f64>() / 1800.0;
    assert!((mean - 0.125).abs() < 5e-4, "{mean}");
}

#[test]
fn folds_are_balanced() {
    let labels = fold_labels(23, 5, 0);
    assert_eq!(
        [0, 1, 2, 3, 4].map(|fold| labels.iter().filter(|&&label| label == fold).count()),
        [5, 5, 5, 4, 4]
    );
    assert_ne!(labels, fold_labels(23, 5, 1));
}
