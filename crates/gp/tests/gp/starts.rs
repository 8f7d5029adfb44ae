//! Optima that a grid over the range of the data does not reach.

use crate::{normals, parse};
use krigrad_gp::criterion::Reml;
use krigrad_gp::ndarray::{Array1, Array2, Axis, concatenate};
use krigrad_gp::{Data, Fit, Model, design};

fn fit(kernel: &str, x: &Array2<f64>, y: Array1<f64>) -> Fit {
    let data = Data::new(x.clone(), y).unwrap();
    Model::new(parse(kernel)).fit(&data, Reml).unwrap()
}

/// 120 points in 8 clusters, each 0.3 wide in a range of 1000.
fn clusters(inputs: usize) -> Array2<f64> {
    let centres = design::latin_hypercube(8, inputs, 1) * 1000.0;
    let offsets = design::latin_hypercube(120, inputs, 2) * 0.3;
    Array2::from_shape_fn((120, inputs), |(i, j)| {
        centres[[i % 8, j]] + offsets[[i, j]]
    })
}

#[test]
fn clustered_data_reach_their_length_scale() {
    let beside_an_even_input = concatenate![Axis(1), clusters(1), design::halton(120, 1, 0)];
    let cases = [
        (clusters(1), "matern52(lengthscale=0.08)"),
        (clusters(2), "matern52(lengthscale=0.15)"),
        (beside_an_even_input, "matern52(lengthscale=[0.1, 2])"),
    ];
    for (x, truth) in cases {
        let truth = Model::new(parse(truth));
        let y = &truth.prior(&x).unwrap().draws(1, 0).unwrap().row(0) + 0.05 * normals(120, 1);
        let found = fit("matern52", &x, y.clone());
        let at_truth = truth
            .set("variance", 1.0)
            .set("noise", 0.0025)
            .at(&Data::new(x, y).unwrap(), Reml);
        assert!(found.value() <= at_truth.unwrap().value(), "{found:?}");
        assert!(
            found.parameters()["variance"] < 3.0 && found.warnings().is_empty(),
            "{found:?}"
        );
    }
}
