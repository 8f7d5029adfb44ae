//! Inputs that are constant, exactly or but for rounding; and levels that no row has.

use crate::{normals, rmse, warned};
use krigrad_gp::ad::Matrix;
use krigrad_gp::criterion::Reml;
use krigrad_gp::kernel::{Kernel, ParameterSpec, Theta};
use krigrad_gp::ndarray::{Array1, Array2, Axis, array, stack};
use krigrad_gp::{Data, Model, Noise, Trend, WarningKind, design, kernel};

/// A sine of the second input, beside a first that takes these two values in turn.
fn beside(values: [f64; 2]) -> Data {
    let u = design::latin_hypercube(60, 1, 0).column(0).to_owned();
    let first = Array1::from_shape_fn(60, |row| values[row % 2]);
    let y = (5.0 * &u).sin() + 0.05 * normals(60, 0);
    Data::new(stack![Axis(1), first, u], y).unwrap()
}

fn error_at(fit: &krigrad_gp::Fit, first: f64) -> f64 {
    let u = Array1::linspace(0.1, 0.9, 20);
    rmse(
        fit,
        &stack![Axis(1), Array1::from_elem(20, first), u],
        &(5.0 * &u).sin(),
    )
}

#[test]
fn an_input_that_is_constant_but_for_rounding_is_left_out() {
    let model = Model::new(kernel::matern52())
        .trend(Trend::Linear)
        .noise(Noise::Varying);
    let in_single = [f64::from(1f32), f64::from(1f32 - f32::EPSILON)];
    for values in [
        [0.3, 0.1 + 0.2],
        [1e9, 1e9 + 2e-7],
        [0.0, 0.1 + 0.2 - 0.3],
        in_single,
    ] {
        let fit = model.fit(&beside(values), Reml).unwrap();
        assert!(
            warned(&fit, WarningKind::ConstantInput) && error_at(&fit, 2.0) < 0.05,
            "{values:?}"
        );
    }
    for values in [[1.7e9, 1.7e9 + 1.0], [1.1e-20, 1.2e-20]] {
        assert!(!warned(
            &model.fit(&beside(values), Reml).unwrap(),
            WarningKind::ConstantInput
        ));
    }
}

struct OfSecondColumn;

impl Kernel for OfSecondColumn {
    fn name(&self) -> &str {
        "second"
    }

    fn parameters(&self) -> Vec<ParameterSpec> {
        Vec::new()
    }

    fn covariance<'t>(&self, _: &Theta<'t>, a: Matrix<'t>, b: Matrix<'t>) -> Matrix<'t> {
        (-10.0 * a.differences(b, 1).square()).exp()
    }
}

#[test]
fn a_kernel_that_counts_its_columns_gets_the_constant_ones_and_refuses_categories() {
    let model = Model::new(OfSecondColumn);
    assert!(error_at(&model.fit(&beside([7.0, 7.0]), Reml).unwrap(), 7.0) < 0.05);
    let data = beside([0.0, 1.0]).with_levels("x1", ["a", "b"]).unwrap();
    assert!(
        model
            .fit(&data, Reml)
            .unwrap_err()
            .to_string()
            .contains("picks its columns")
    );
}

#[test]
fn the_interval_of_a_new_level_covers_it() {
    let models = [
        Model::new(kernel::matern52()),
        Model::new(kernel::matern52().dummies()),
        Model::new(kernel::matern52()).trend(Trend::Linear),
    ];
    let u = design::latin_hypercube(24, 1, 0).column(0).to_owned();
    let codes = Array1::from_shape_fn(24, |row| (row % 3) as f64);
    for model in models {
        let mut covered = 0;
        for seed in 0..40 {
            let offsets = normals(4, seed);
            let y = (5.0 * &u).sin()
                + codes.mapv(|code| offsets[code as usize])
                + 0.05 * normals(24, 99 + seed);
            let data = Data::new(stack![Axis(1), u, codes], y).unwrap();
            let fit = model
                .fit(&data.with_levels("x2", ["a", "b", "c"]).unwrap(), Reml)
                .unwrap();
            let (lower, upper) = fit
                .posterior()
                .predict(&array![[0.5, 3.0]])
                .unwrap()
                .interval(0.95)
                .unwrap();
            covered += usize::from((lower[0]..upper[0]).contains(&(2.5f64.sin() + offsets[3])));
        }
        assert!(covered >= 35, "{covered} of 40");
    }
}

#[test]
fn the_points_of_a_new_level_share_its_offset_in_every_kind_of_prediction() {
    let data = beside([0.0, 1.0]);
    let data = Data::new(data.x().to_owned(), &data.y() + &data.x().column(0)).unwrap();
    let data = data.with_levels("x1", ["a", "b"]).unwrap();
    let points: Array2<f64> = array![[2.0, 0.2], [2.0, 0.8], [3.0, 0.2]];
    let exact = Model::new(kernel::matern52()).trend(Trend::Linear);
    for model in [exact.clone(), exact.neighbors(20)] {
        let fit = model.fit(&data, Reml).unwrap();
        let sd = fit.posterior().predict_latent(&points).unwrap().sd();
        let draws = fit.posterior().draws_latent(&points, 2000, 0).unwrap();
        assert!(sd[0] > 1.0 && (draws.column(0).std(0.0) / sd[0] - 1.0).abs() < 0.1);
        assert!((&draws.column(0) - &draws.column(1)).std(0.0) < 0.2 * sd[0]);
        assert!((&draws.column(0) - &draws.column(2)).std(0.0) > sd[0]);
    }
}
