//! Inducing points under the neighbours.

use super::known_model;
use crate::oracle::{assert_reloads, disturbed};
use crate::{normals, parse, warned, waves, wavy};
use approx::{assert_abs_diff_eq, assert_relative_eq};
use krigrad_gp::ad::{Check, Vector};
use krigrad_gp::criterion::{Criterion, Gcv, KFold, Loo, Ml, Reml};
use krigrad_gp::ndarray::{Array1, Array2, Axis, concatenate, s};
use krigrad_gp::score::{self, Crps, Normal, ScoringRule};
use krigrad_gp::{Data, Loader, Model, Transform, Trend, WarningKind, design};

fn criteria() -> [Box<dyn Criterion>; 5] {
    [
        Box::new(Reml),
        Box::new(Ml),
        Box::new(Loo::new(Crps)),
        Box::new(Gcv),
        Box::new(KFold::new(Crps, 3, 0)),
    ]
}

#[test]
fn all_rows_as_neighbours_or_as_points_give_the_exact_model() {
    let data = wavy(40, 2, 0.2);
    let points = 2.0 * design::latin_hypercube(9, 2, 5);
    let exact = known_model().trend(Trend::Linear);
    for model in [
        exact.clone().neighbors(40).inducing_points(7),
        exact.clone().neighbors(1).inducing_points(40),
    ] {
        for criterion in criteria() {
            let [found, expected] = [&model, &exact].map(|model| {
                model
                    .bind(&data)
                    .unwrap()
                    .evaluate(criterion.as_ref())
                    .unwrap()
            });
            assert_relative_eq!(found.value, expected.value, max_relative = 1e-6);
            assert_abs_diff_eq!(found.gradient, expected.gradient, epsilon = 1e-5);
        }
        let [found, expected] = [&model, &exact].map(|model| model.posterior(&data).unwrap());
        let [from_near, from_all] =
            [&found, &expected].map(|posterior| posterior.predict(&points).unwrap());
        assert_abs_diff_eq!(from_near.mean(), from_all.mean(), epsilon = 1e-6);
        assert_abs_diff_eq!(from_near.variance(), from_all.variance(), epsilon = 1e-6);
        for (found, expected) in found
            .trend_coefficients()
            .unwrap()
            .iter()
            .zip(expected.trend_coefficients().unwrap())
        {
            assert_abs_diff_eq!(found.value, expected.value, epsilon = 1e-6);
        }
    }
}

#[test]
fn derivatives_in_the_parameters_the_inputs_and_the_outputs_agree_with_differences() {
    let data = wavy(30, 2, 0.2);
    let data = Data::new(data.x().to_owned(), data.y().exp()).unwrap();
    let model = Model::new(parse("gaussian(rotate=true) + linear")).transform(Transform::BoxCox);
    let problem = disturbed(&model.neighbors(3).inducing_points(5).bind(&data).unwrap());
    let values = problem.parameters().values();
    let units = values.mapv(|value| if value == 0.0 { 1.0 } else { value });
    for criterion in criteria() {
        let point = (
            Array1::zeros(values.len()),
            data.x().to_owned(),
            data.y().to_owned(),
        );
        let outcome = Check::new()
            .second_order()
            .run(point, |tape, (step, x, y)| {
                let graph = problem.graph(tape).with_theta(step * &units + &values);
                Ok(criterion.value(&graph.with_inputs(x).with_outputs(y))?)
            });
        outcome.unwrap();
    }
}

/// The likelihood is a normal density, so its derivatives in one output give that output's distribution given the rest.
#[test]
fn leave_one_out_is_that_of_the_likelihood() {
    let data = wavy(80, 2, 0.2);
    let model = known_model()
        .trend(Trend::Linear)
        .neighbors(4)
        .inducing_points(10);
    let posterior = model.posterior(&data).unwrap();
    let loo = posterior.loo().unwrap();
    for row in [0, 17, 79] {
        let total = |step: f64| {
            let mut y = data.y().to_owned();
            y[row] += step;
            80.0 * model
                .bind(&Data::new(data.x().to_owned(), y).unwrap())
                .unwrap()
                .value(&Reml)
                .unwrap()
        };
        let precision = total(1.0) - 2.0 * total(0.0) + total(-1.0);
        let slope = (total(1.0) - total(-1.0)) / 2.0;
        assert_relative_eq!(loo.variance()[row], 1.0 / precision, max_relative = 1e-8);
        assert_abs_diff_eq!(
            loo.mean()[row],
            data.y()[row] - slope / precision,
            epsilon = 1e-8
        );
    }
}

#[test]
fn no_row_of_a_group_reaches_its_prediction_and_far_rows_do() {
    let data = wavy(400, 5, 0.05);
    let exact = Model::new(parse(
        "matern52(variance=1, lengthscale=0.6, additive=true)",
    ))
    .set("noise", 0.003);
    let near = exact.clone().neighbors(5);
    let with_points = near.clone().inducing_points(120);
    for groups in [4, 40] {
        let labels = Vec::from_iter((0..400).map(|row| row % groups));
        let predict =
            |model: &Model, data: &Data| model.posterior(data).unwrap().k_fold(&labels).unwrap();
        let crps = |model: &Model| predict(model, &data).diagnostics(&data.y()).unwrap().crps;
        let [with, without] = [&with_points, &near].map(|model| crps(model) / crps(&exact));
        assert!(with < 1.02 && without > 1.5, "{with} {without}");

        let spoilt =
            &data.y() + Array1::from_shape_fn(400, |row| 100.0 * f64::from(labels[row] == 1));
        let spoilt = Data::new(data.x().to_owned(), spoilt).unwrap();
        let [before, after] = [&data, &spoilt].map(|data| predict(&with_points, data).mean()[1]);
        assert_abs_diff_eq!(before, after, epsilon = 1e-8);
    }
}

#[test]
fn draws_and_gradients_at_new_points() {
    let data = wavy(60, 2, 0.2);
    let points = 1.4 * design::latin_hypercube(30, 2, 5);
    let model = known_model().trend(Trend::Constant);
    let exact = model
        .posterior(&data)
        .unwrap()
        .joint_latent(&points)
        .unwrap();
    let posterior = model
        .neighbors(8)
        .inducing_points(25)
        .posterior(&data)
        .unwrap();
    let centred = posterior.draws_latent(&points, 20_000, 0).unwrap() - exact.mean();
    assert_abs_diff_eq!(
        centred.mean_axis(Axis(0)).unwrap(),
        Array1::zeros(30),
        epsilon = 0.05
    );
    assert_abs_diff_eq!(
        centred.t().dot(&centred) / 20_000.0,
        exact.covariance(),
        epsilon = 0.08
    );

    let outcome = Check::new().run(design::latin_hypercube(4, 2, 5), |_, points| {
        let normal = posterior.latent_graph(points)?;
        Ok(normal.mean() + normal.sd())
    });
    outcome.unwrap();
}

#[test]
fn a_fit_takes_points_for_a_season_and_none_for_a_rough_field() {
    let times = Array2::from_shape_fn((2100, 1), |(row, _)| row as f64);
    let season = times
        .column(0)
        .mapv(|time| (time * std::f64::consts::TAU / 60.0).sin());
    let y = &season + 0.3 * normals(2100, 0);
    let data = Data::new(times.clone(), y)
        .unwrap()
        .select(&Vec::from_iter(0..2000));
    let fit = Model::new(parse("periodic"))
        .neighbors(5)
        .fit(&data, Reml)
        .unwrap();
    let ahead = times.slice(s![2000.., ..]).to_owned();
    assert_abs_diff_eq!(
        fit.posterior().predict(&ahead).unwrap().mean(),
        season.slice(s![2000..]),
        epsilon = 0.06
    );
    assert!((1..100).contains(&fit.problem().inducing_points()));
    assert_reloads(&fit, &Loader::new(), &ahead);

    let mut posterior = fit.posterior().clone();
    posterior
        .observe(&Data::new(ahead, season.slice(s![2000..]).to_owned()).unwrap())
        .unwrap();
    assert!(posterior.problem().inducing_points() > 0);

    let walk = normals(2100, 1).into_iter().scan(0.0, |level, step| {
        *level += step;
        Some(*level)
    });
    let rough = Data::new(times, walk.collect()).unwrap();
    let fit = Model::new(parse("matern12"))
        .neighbors(5)
        .fit(&rough, Reml)
        .unwrap();
    assert_eq!(fit.problem().inducing_points(), 0);
}

#[test]
fn the_offsets_of_a_thousand_levels_are_learnt() {
    const LEVELS: usize = 1000;
    let places = design::latin_hypercube(5300, 2, 0);
    let codes = Array2::from_shape_fn((5300, 1), |(row, _)| (row % LEVELS) as f64);
    let offsets = normals(LEVELS, 1);
    let truth = waves(&places) + codes.column(0).mapv(|code| offsets[code as usize]);
    let x = concatenate![Axis(1), places, codes];
    let all = Data::new(x.clone(), &truth + 0.2 * normals(5300, 2)).unwrap();
    let all = all
        .with_levels("x3", (0..LEVELS).map(|level| level.to_string()))
        .unwrap();
    let data = all.select(&Vec::from_iter(0..5000));
    let fit = Model::new(parse("matern52"))
        .neighbors(12)
        .fit(&data, Reml)
        .unwrap();
    // The mean of a level's five rows has an error of 0.09.
    let error = crate::rmse(
        &fit,
        &x.slice(s![5000.., ..]).to_owned(),
        &truth.slice(s![5000..]).to_owned(),
    );
    assert!(error < 0.11, "{error}");
}

#[test]
fn a_fit_by_the_crps_covers_long_tails_and_says_so() {
    let x = design::latin_hypercube(6000, 2, 0);
    let y = waves(&x) + 0.1 * normals(6000, 1) * normals(6000, 2).exp();
    let all = Data::new(x, y).unwrap();
    let [data, new] = [0..3000, 3000..6000].map(|rows| all.select(&Vec::from_iter(rows)));
    let fit = Model::new(parse("matern52"))
        .neighbors(10)
        .fit(&data, Loo::new(Crps))
        .unwrap();
    assert!(warned(&fit, WarningKind::Widened));
    let scores = fit
        .posterior()
        .predict(&new.x())
        .unwrap()
        .diagnostics(&new.y())
        .unwrap();
    assert!(
        (0.93..0.97).contains(&scores.coverage(0.95)),
        "{}",
        scores.coverage(0.95)
    );
    assert_reloads(&fit, &Loader::new(), &design::latin_hypercube(5, 2, 1));
}

#[test]
fn too_many_points_and_points_without_neighbours_in_a_file_are_refused() {
    let data = wavy(20, 2, 0.2);
    let refusal = known_model().inducing_points(5001).bind(&data).unwrap_err();
    assert!(refusal.to_string().contains("at most 5000"), "{refusal}");

    let json = known_model()
        .inducing_points(3)
        .at(&data, Ml)
        .unwrap()
        .to_json();
    for (key, value) in [
        ("neighbors", serde_json::Value::Null),
        ("inducing_points", serde_json::json!([[1.0]])),
    ] {
        let mut file: serde_json::Value = serde_json::from_str(&json).unwrap();
        file[key] = value;
        assert!(matches!(
            Loader::new().parse(&file.to_string()),
            Err(krigrad_gp::Error::BadFile(_))
        ));
    }
}

#[test]
fn the_crps_is_widened_for_what_it_is_and_not_for_its_name() {
    struct Impostor;
    impl ScoringRule for Impostor {
        fn score<'t>(&self, p: Normal<'t>, y: Vector<'t>) -> Vector<'t> {
            Crps.score(p, y) + 1e-3 * p.error(y).abs()
        }

        fn name(&self) -> String {
            "crps".into()
        }
    }
    let x = design::latin_hypercube(2000, 2, 0);
    let y = waves(&x) + 0.1 * normals(2000, 1) * normals(2000, 2).exp();
    let data = Data::new(x, y).unwrap();
    let model = Model::new(parse("matern52")).neighbors(8);
    let is_widened =
        |criterion| warned(&model.fit(&data, criterion).unwrap(), WarningKind::Widened);
    assert!(is_widened(Loo::new(
        score::from_fn(|p, y| Crps.score(p, y))
    )));
    assert!(!is_widened(Loo::new(Impostor)));
}

#[test]
fn no_points_may_be_asked_for_before_the_neighbours() {
    let data = wavy(200, 2, 0.2);
    let additive = Model::new(parse("matern52(additive=true)"));
    let points = |model: Model| model.fit(&data, Reml).unwrap().problem().inducing_points();
    assert!(points(additive.clone().neighbors(5)) > 0);
    assert_eq!(points(additive.inducing_points(0).neighbors(5)), 0);
}
