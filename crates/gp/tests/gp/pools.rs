//! Rows with equal inputs, against the same rows moved apart by so little that nothing else changes.

use crate::oracle::{assert_reloads, every_criterion};
use crate::{normals, parse, waves};
use approx::{assert_abs_diff_eq, assert_relative_eq};
use krigrad_gp::ad::Tape;
use krigrad_gp::criterion::{Criterion, Goal, Loo, Ml, Reml, Validation};
use krigrad_gp::ndarray::{Array1, Array2, Axis, array};
use krigrad_gp::score::Crps;
use krigrad_gp::{Data, Loader, Model, Noise, Transform, Trend, design};

const ROWS: usize = 120;

/// Rows at 25 settings in turn, and a few that are alone.
fn inputs() -> Array2<f64> {
    let setting = |row: usize| {
        if row < 5 {
            25 + row
        } else {
            row * row % 47 % 25
        }
    };
    design::latin_hypercube(30, 2, 0).select(Axis(0), &Vec::from_iter((0..ROWS).map(setting)))
}

/// The pooled rows, and the reference.
fn tables() -> [Data; 2] {
    let y = 5.0 + waves(&inputs()) + 0.3 * normals(ROWS, 0);
    let apart = inputs() + 1e-13 * Array1::range(0.0, ROWS as f64, 1.0).insert_axis(Axis(1));
    [inputs(), apart].map(|x| Data::new(x, y.clone()).unwrap())
}

fn model() -> Model {
    Model::new(parse("matern52(variance=1.3, lengthscale=[0.3, 0.5])")).set("noise", 0.08)
}

fn assert_same_criteria(model: &Model, tables: &[Data; 2], criteria: &[Box<dyn Criterion>]) {
    for criterion in criteria {
        let evaluate = |data: &Data| {
            model
                .bind(data)
                .unwrap()
                .evaluate(criterion.as_ref())
                .unwrap()
        };
        let [pooled, apart] = tables.each_ref().map(evaluate);
        assert_relative_eq!(pooled.value, apart.value, max_relative = 1e-8);
        assert_abs_diff_eq!(pooled.gradient, apart.gradient, epsilon = 1e-7);
    }
}

#[test]
fn every_criterion_has_the_value_and_the_gradient_of_all_rows() {
    let known = 0.05 + normals(ROWS, 3).abs();
    let with_known = tables().map(|data| data.with_noise(known.clone()).unwrap());
    assert_same_criteria(
        &model().noise(Noise::PerRowAndEstimate),
        &with_known,
        &every_criterion(ROWS),
    );
    for model in [
        model(),
        model().trend(Trend::Linear).transform(Transform::BoxCox),
        model().noise(Noise::Varying),
        model().trend_prior(array![4.0], array![[2.0]]),
    ] {
        assert_same_criteria(&model, &tables(), &every_criterion(ROWS));
    }
}

#[test]
fn folds_that_cut_a_pool_and_buffers_hide_what_they_say() {
    let labels = Vec::from_iter((0..ROWS).map(|row| row % 4));
    let validations = [
        Validation::groups(labels),
        Validation::default().buffer(0.15),
        Validation::folds(40, 1).buffer(1e-6),
    ];
    let criteria = validations
        .map(|validation| Box::new("crps".parse::<Goal>().unwrap().criterion(&validation)) as _);
    assert_same_criteria(&model(), &tables(), &criteria);
    assert_same_criteria(
        &model().trend(Trend::Zero).neighbors(ROWS),
        &tables(),
        &criteria,
    );
}

#[test]
fn predictions_new_rows_and_second_derivatives_are_those_of_all_rows() {
    let points = design::latin_hypercube(6, 2, 4);
    let more = Data::new(inputs().select(Axis(0), &[9, 9, 0]), array![5.0, 5.5, 6.0]).unwrap();
    let results = |data: Data| {
        let problem = model().trend(Trend::Linear).bind(&data).unwrap();
        let mut posterior = problem.posterior().unwrap();
        posterior.observe(&more).unwrap();
        let joint = posterior.joint(&points).unwrap();
        let hessians = problem.hessian(&Reml).unwrap() + problem.hessian(&Loo::new(Crps)).unwrap();
        (
            joint.mean().to_owned(),
            joint.covariance().to_owned(),
            hessians,
        )
    };
    let [pooled, apart] = tables().map(results);
    assert_abs_diff_eq!(pooled.0, apart.0, epsilon = 1e-8);
    assert_abs_diff_eq!(pooled.1, apart.1, epsilon = 1e-8);
    assert_abs_diff_eq!(pooled.2, apart.2, epsilon = 1e-6);
}

#[test]
fn each_row_has_its_own_derivatives() {
    let gradients = |data: Data| {
        let tape = Tape::new();
        let graph = model().bind(&data).unwrap().graph(&tape);
        let (x, y) = (tape.var(data.x()), tape.var(data.y()));
        let in_inputs = Ml.value(&graph.clone().with_inputs(x)).unwrap();
        let in_outputs = Ml.value(&graph.with_outputs(y)).unwrap();
        (in_inputs.backward().wrt(x), in_outputs.backward().wrt(y))
    };
    let [pooled, apart] = tables().map(gradients);
    assert_abs_diff_eq!(pooled.0, apart.0, epsilon = 1e-8);
    assert_abs_diff_eq!(pooled.1, apart.1, epsilon = 1e-8);
}

#[test]
fn a_trend_may_need_a_pool_and_no_row_of_it() {
    // The second input is 1 at one setting alone.
    let entry = |(row, input): (usize, usize)| [(row % 6) as f64, f64::from(row % 6 == 5)][input];
    let x = Array2::from_shape_fn((ROWS, 2), entry);
    let apart = &x + 1e-13 * Array1::range(0.0, ROWS as f64, 1.0).insert_axis(Axis(1));
    let tables = [x, apart].map(|x| Data::new(x, normals(ROWS, 0)).unwrap());
    assert_same_criteria(
        &model().trend(Trend::Linear),
        &tables,
        &[Box::new(Loo::new(Crps))],
    );
}

#[test]
fn neighbours_see_every_run_whatever_the_order() {
    let sites = design::latin_hypercube(40, 2, 0);
    let x = sites.select(Axis(0), &Vec::from_iter((0..8000).map(|row| row % 40)));
    // The later runs are all higher.
    let drift = Array1::linspace(-1.0, 1.0, 8000);
    let data = Data::new(x.clone(), waves(&x) + drift + 0.5 * normals(8000, 0)).unwrap();
    let backwards = data.select(&Vec::from_iter((0..8000).rev()));
    let points = design::latin_hypercube(50, 2, 3);

    let exact = model().fit(&data, Reml).unwrap();
    assert_eq!(exact.posterior().spot_check().unwrap().rows.len(), 8000);
    let expected = exact
        .posterior()
        .predict(&points)
        .unwrap()
        .mean()
        .to_owned();
    for data in [data, backwards] {
        let fit = model().neighbors(10).fit(&data, Reml).unwrap();
        assert_abs_diff_eq!(
            fit.posterior().predict(&points).unwrap().mean(),
            expected,
            epsilon = 0.01
        );
        assert!((0.94..0.98).contains(&fit.posterior().diagnostics().unwrap().coverage(0.95)));
        assert_reloads(&fit, &Loader::new(), &points);
        let draws = fit.posterior().draws_latent(&points, 400, 0).unwrap();
        assert_abs_diff_eq!(draws.mean_axis(Axis(0)).unwrap(), expected, epsilon = 0.1);
    }
}

#[test]
fn a_file_without_the_key_keeps_its_neighbours_among_the_rows() {
    let [data, _] = tables();
    let model = model().trend(Trend::Zero).neighbors(1);
    let mut file: serde_json::Value =
        serde_json::from_str(&model.at(&data, Ml).unwrap().to_json()).unwrap();
    assert_eq!(
        file.as_object_mut().unwrap().remove("pooled"),
        Some(true.into())
    );
    file["version"] = 2.into();
    let loaded = Loader::new().parse(&file.to_string()).unwrap();
    let from_one = loaded.posterior().with_neighbors(1).unwrap();
    let prediction = from_one.predict(&inputs().select(Axis(0), &[5])).unwrap();
    assert_relative_eq!(
        prediction.mean()[0],
        data.y()[5] * 1.3 / 1.38,
        max_relative = 1e-12
    );
}
