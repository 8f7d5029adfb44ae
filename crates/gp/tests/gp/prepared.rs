//! Inputs that are unskewed, ranked or whitened.

use crate::oracle::{assert_derivatives, assert_reloads};
use crate::{normals, parse, rmse, wavy};
use approx::assert_abs_diff_eq;
use krigrad_gp::ad::Check;
use krigrad_gp::criterion::Reml;
use krigrad_gp::ndarray::{Array1, Array2, Axis, array, s, stack};
use krigrad_gp::{Data, Loader, Model, Noise, design};

const OPTIONS: [&str; 4] = [
    "matern52(unskewed=true)",
    "matern32(ranks=true, warp=true)",
    "gaussian(whitened=true, rotate=true)",
    "matern52(unskewed=true, additive=true) + linear(ranks=true, whitened=true)",
];

fn skewed(rows: usize) -> Data {
    let even = wavy(rows, 3, 0.2);
    let mut x = (4.0 * &even.x()).exp();
    let first = x.column(0).to_owned();
    x.column_mut(1).scaled_add(0.5, &first);
    Data::new(x, even.y().to_owned()).unwrap()
}

/// The coordinates that a kernel with these `options` sees in one input, from the covariances of a line. Their sign is such
/// that the last is positive.
fn coordinates(options: &str, values: &Array1<f64>) -> Array1<f64> {
    let line = Model::new(parse(&format!("linear(variance=1, {options})")));
    let prior = line.prior(&values.view().insert_axis(Axis(1))).unwrap();
    let last = values.len() - 1;
    &prior.covariance().column(last) / prior.covariance()[[last, last]].sqrt()
}

#[test]
fn derivatives_in_the_parameters_and_the_points_agree_with_differences() {
    for kernel in OPTIONS {
        let problem = Model::new(parse(kernel)).bind(&skewed(14)).unwrap();
        assert_derivatives(&problem);
        let posterior = problem.posterior().unwrap();
        let points = array![[2.3, 9.1, 5.7], [70.0, 1.0, 20.2]];
        let variance = Check::new().run(points, |_, points| {
            Ok(posterior.latent_graph(points)?.variance().sum())
        });
        variance.unwrap();
    }
}

#[test]
fn unskewing_is_the_logarithm_of_a_geometric_sequence_and_leaves_an_even_one() {
    let even = Array1::<f64>::linspace(-1.0, 1.0, 41);
    let shifted = (3.0 * &even).exp() - 1000.0;
    assert_abs_diff_eq!(coordinates("unskewed=true", &shifted), even, epsilon = 1e-8);
    assert_abs_diff_eq!(
        coordinates("unskewed=true", &(5.0 * &even)),
        even,
        epsilon = 1e-12
    );
}

#[test]
fn ranks_are_even_and_equal_values_share_theirs() {
    let even = Array1::<f64>::linspace(-1.0, 1.0, 17);
    assert_abs_diff_eq!(
        coordinates("ranks=true", &even.powi(5)),
        even,
        epsilon = 1e-12
    );
    // Their mean ranks are 2, 4 and 5.
    let tied = coordinates("ranks=true", &array![0.0, 0.0, 0.0, 1.0, 100.0]);
    assert_abs_diff_eq!(
        tied,
        array![-1.0, -1.0, -1.0, 1.0 / 3.0, 1.0],
        epsilon = 1e-12
    );
}

#[test]
fn a_whitened_line_is_the_projection_on_the_centred_inputs() {
    let x = skewed(30).x().to_owned();
    let prior = Model::new(parse("linear(variance=4, whitened=true)"))
        .prior(&x)
        .unwrap();
    let hat = &prior.covariance() / 30.0;
    let centred = &x - &x.mean_axis(Axis(0)).unwrap();
    assert_abs_diff_eq!(hat.dot(&centred), centred, epsilon = 1e-3);
    assert_abs_diff_eq!(hat.diag().sum(), 3.0, epsilon = 1e-4);
}

#[test]
fn whitening_finds_a_small_difference_between_inputs_that_move_together() {
    let u = design::latin_hypercube(140, 2, 0);
    let [size, gap] = [0, 1].map(|input| u.column(input).to_owned());
    let x = stack![Axis(1), size, &size + 0.01 * &gap, 2.0 * &size];
    let y = (8.0 * &gap).sin() + &size;
    let data = Data::new(
        x.slice(s![..40, ..]).to_owned(),
        y.slice(s![..40]).to_owned(),
    )
    .unwrap();
    let fit = |kernel| Model::new(parse(kernel)).fit(&data, Reml).unwrap();
    let whitened = fit("matern52(whitened=true)");
    assert!(whitened.parameters()["lengthscale[pc2]"] < whitened.parameters()["lengthscale[pc1]"]);
    assert!(rmse(&whitened, &x, &y) < 0.1 * rmse(&fit("matern52"), &x, &y));
}

#[test]
fn the_axes_of_an_orthogonal_design_do_not_depend_on_rounding() {
    let grid = Array2::from_shape_fn((27, 3), |(row, j)| {
        [row % 3, row / 3 % 3, row / 9][j] as f64
    });
    let model = Model::new(parse(
        "matern52(variance=1, lengthscale=[0.5, 1, 4], whitened=true)",
    ));
    let nudged = &grid + 1e-14 * normals(81, 0).into_shape_with_order((27, 3)).unwrap();
    let [exact, rounded] = [grid, nudged].map(|x| model.prior(&x).unwrap());
    assert_abs_diff_eq!(exact.covariance(), rounded.covariance(), epsilon = 1e-6);
}

#[test]
fn they_reload_on_both_solvers_with_constant_and_mostly_zero_inputs() {
    let data = skewed(60);
    let mut x = data.x().to_owned();
    x.column_mut(2)
        .mapv_inplace(|value| (value - 25.0).max(0.0));
    x.push_column(Array1::ones(60).view()).unwrap();
    let data = Data::new(x.clone(), data.y().to_owned()).unwrap();
    for kernel in OPTIONS {
        for model in [
            Model::new(parse(kernel)),
            Model::new(parse(kernel)).neighbors(8),
        ] {
            let fit = model.fit(&data, Reml).unwrap();
            assert!(fit.to_json().contains("\"version\": 3"));
            assert_reloads(&fit, &Loader::new(), &(1.1 * &x));
        }
    }
}

#[test]
fn options_that_cannot_go_together_are_refused() {
    for (kernel, reason) in [
        ("matern52(unskewed=true, ranks=true)", "both"),
        ("periodic(whitened=true)", "own units"),
    ] {
        let error = Model::new(parse(kernel)).bind(&skewed(14)).unwrap_err();
        assert!(error.to_string().contains(reason), "{error}");
    }
}

#[test]
fn exact_rows_that_repeat_do_not_change_what_a_file_predicts() {
    let distinct = skewed(20);
    let data = distinct.select(&Vec::from_iter((0..20).chain([3; 30])));
    for kernel in OPTIONS {
        let fit = Model::new(parse(kernel))
            .noise(Noise::None)
            .at(&data, Reml)
            .unwrap();
        assert_reloads(&fit, &Loader::new(), &(1.1 * &distinct.x()));
    }
}
