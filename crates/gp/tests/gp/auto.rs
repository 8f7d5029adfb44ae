//! The automatic choice of a model, and averages of models.

use crate::categories::table;
use crate::oracle::assert_reloads;
use crate::{normals, warned, waves, wavy};
use approx::{assert_abs_diff_eq, assert_relative_eq};
use krigrad_gp::ad::special::normal_quantile;
use krigrad_gp::criterion::{Reml, Validation};
use krigrad_gp::kernel::matern52;
use krigrad_gp::ndarray::{Array1, Array2, Axis, array};
use krigrad_gp::select::{Auto, Choice, Hint, hints};
use krigrad_gp::{Data, Diagnostics, Error, Fit, FitOptions, Loader, Model, WarningKind, design};
use serde_json::{Value, json};
use std::f64::consts::TAU;

/// The first `rows` are fitted, and the others scored.
struct Trial {
    choice: Choice,
    scores: Diagnostics,
    plain: Diagnostics,
}

fn trial(x: Array2<f64>, y: Array1<f64>, rows: usize) -> Trial {
    let all = Data::new(x, y).unwrap();
    let shown = all.select(&Vec::from_iter(0..rows));
    let hidden = all.select(&Vec::from_iter(rows..all.rows()));
    let score = |fit: &Fit| {
        fit.posterior()
            .predict(&hidden.x())
            .unwrap()
            .diagnostics(&hidden.y())
            .unwrap()
    };
    let choice = Auto::new().fit(&shown).unwrap();
    Trial {
        scores: score(&choice.fit),
        plain: score(&Model::new(matern52()).fit(&shown, Reml).unwrap()),
        choice,
    }
}

#[test]
fn it_finds_what_the_data_need_and_beats_the_plain_fit() {
    let u = design::halton(500, 2, 0);
    // A draw for each case: one whose first 70 values happen to be small would narrow the intervals of all five.
    let noise = |case| normals(500, case);
    let mut decades = u.clone();
    decades.column_mut(0).mapv_inplace(|u| 10f64.powf(5.0 * u));
    let mut spoilt = waves(&u) + 0.05 * noise(4);
    spoilt[3] += 20.0;
    let cases = [
        ("scale", u.clone(), (1.5 * waves(&u) + 0.1 * noise(0)).exp()),
        (
            "inputs on a log scale",
            decades,
            waves(&u) + 0.05 * noise(1),
        ),
        (
            "turned",
            u.clone(),
            (12.0 * u.sum_axis(Axis(1))).sin() + 0.05 * noise(2),
        ),
        (
            "noise that varies",
            u.clone(),
            waves(&u) + u.column(0).powi(3) * noise(3),
        ),
        ("outliers", u.clone(), spoilt),
    ];
    let mut coverages = Vec::new();
    for (word, x, y) in cases {
        let Trial {
            choice,
            scores,
            plain,
        } = trial(x, y, 70);
        assert!(
            choice.chosen[0].description.contains(word),
            "{word}: {:?}",
            choice.chosen[0]
        );
        assert!(
            scores.crps < 0.92 * plain.crps,
            "{word}: {} {}",
            scores.crps,
            plain.crps
        );
        coverages.push(scores.coverage(0.95));
    }
    // With 70 rows, one case may be ten points off by chance.
    assert_abs_diff_eq!(coverages.iter().sum::<f64>() / 5.0, 0.95, epsilon = 0.04);
}

#[test]
fn it_finds_nothing_in_noise() {
    let crps = |seed| {
        trial(
            design::latin_hypercube(540, 4, seed),
            normals(540, seed),
            40,
        )
        .scores
        .crps
    };
    // That of the true distribution is 1/√π.
    let mean = (0..5).map(crps).sum::<f64>() / 5.0;
    assert!(mean < 1.06 * 0.5642, "{mean}");
}

/// The third input is idle, so every row has exact copies, and leave-one-out errors vanish whatever the length scales.
#[test]
fn a_factorial_design_does_not_fool_it() {
    let grid = Array2::from_shape_fn((108, 3), |(row, j)| {
        [row % 6, row / 6 % 6, row / 36][j] as f64 / 5.0
    });
    let x = krigrad_gp::ndarray::concatenate![
        Axis(0),
        grid,
        design::halton(200, 3, 0) * array![1.0, 1.0, 0.4]
    ];
    let y = (6.0 * &x.column(0)).sin() + (4.0 * &x.column(1)).cos();
    let Trial { choice, scores, .. } = trial(x, y, 108);
    assert!(warned(&choice.fit, WarningKind::ExactGrid));
    assert!(
        scores.rmse < 0.01 && scores.coverage(0.95) > 0.9,
        "{scores:?}"
    );
}

#[test]
fn a_series_gets_its_trend_and_its_growing_season() {
    let t = Array1::range(0.0, 108.0, 1.0);
    let y = (0.01 * &t
        + 0.2 * (TAU / 12.0 * &t).sin()
        + 0.1 * (TAU / 6.0 * &t).cos()
        + 0.02 * normals(108, 0))
    .exp();
    let Trial {
        choice,
        scores,
        plain,
    } = trial(t.insert_axis(Axis(1)), y, 84);
    assert!(
        choice.judged_by.contains("forecast") && choice.chosen[0].description.contains("season")
    );
    assert!(
        scores.rmse < 0.1 && scores.crps < 0.2 * plain.crps,
        "{scores:?}"
    );
    assert!(scores.coverage(0.95) > 0.8, "{scores:?}");
}

fn by_levels() -> Data {
    table(45, 3, |u, level| (6.0 * u + level as f64).sin())
}

#[test]
fn an_average_is_its_members_quantiles_widened_by_their_disagreement() {
    let fit = Auto::new().fit(&by_levels()).unwrap().fit;
    let points = array![[0.3, 0.0], [0.32, 0.0], [1.4, 2.0], [0.5, 7.0]];
    let members = fit.members();
    assert!(members.len() > 1);
    let mean_of = |of: &dyn Fn(&Fit) -> Array1<f64>| {
        members.iter().fold(Array1::zeros(4), |sum, member| {
            sum + member.weight * of(&member.fit)
        })
    };
    let predict = |fit: &Fit| fit.posterior().predict(&points).unwrap();
    let mean = mean_of(&|fit| predict(fit).mean().to_owned());
    let between = mean_of(&|fit| (&predict(fit).mean() - &mean).pow2());
    let sd =
        fit.posterior().widening() * (mean_of(&|fit| predict(fit).sd()).pow2() + between).sqrt();
    assert_abs_diff_eq!(
        predict(&fit).quantile(0.9).unwrap(),
        &mean + normal_quantile(0.9) * &sd,
        epsilon = 1e-12
    );

    let draws = fit
        .posterior()
        .joint(&points)
        .unwrap()
        .draws(20_000, 0)
        .unwrap();
    assert_relative_eq!(draws.std_axis(Axis(0), 0.0), sd, max_relative = 0.03);
    let latent = fit.posterior().joint_latent(&points).unwrap();
    let covariance = latent.covariance();
    assert!(covariance[[0, 1]] > 0.9 * (covariance[[0, 0]] * covariance[[1, 1]]).sqrt());
    assert_reloads(&fit, &Loader::new(), &points);
    assert!(fit.uncertainty(&Reml, 0).is_err() && fit.posterior().trend_coefficients().is_err());
}

#[test]
fn each_member_is_the_fit_from_its_start_on_any_number_of_threads() {
    let data = by_levels();
    let on_threads = |count| {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(count)
            .build()
            .unwrap();
        pool.install(|| Auto::new().fit(&data).unwrap())
    };
    let choice = on_threads(1);
    assert_eq!(choice.fit.to_json(), on_threads(3).fit.to_json());
    for (member, chosen) in choice.fit.members().iter().zip(&choice.chosen) {
        let mut model = Model::new(chosen.start.kernel()).noise(chosen.start.noise().clone());
        for parameter in chosen
            .start
            .parameters()
            .iter()
            .filter(|parameter| !parameter.is_of_kernel())
        {
            model = model.set(parameter.name(), parameter.value());
        }
        let again = model
            .fit_with(&data, Reml, &FitOptions::new().tolerance(chosen.tolerance))
            .unwrap();
        assert_eq!(
            again.parameters().values(),
            member.fit.parameters().values()
        );
    }
}

#[test]
fn groups_are_held_out_whole() {
    let data = wavy(40, 1, 0.1);
    let halves = Validation::groups(data.x().iter().map(|&x| x < 0.5));
    let by_groups = Auto::new().validation(halves).fit(&data).unwrap();
    assert!(by_groups.fit.value() > 3.0 * Auto::new().fit(&data).unwrap().fit.value());
}

#[test]
fn data_that_leave_nothing_to_choose_get_the_plain_fit_or_its_error() {
    let constant = Data::new(design::halton(20, 2, 0), Array1::ones(20)).unwrap();
    let choice = Auto::new().fit(&constant).unwrap();
    assert!(choice.trials.is_empty() && warned(&choice.fit, WarningKind::ConstantOutput));
    assert!(Auto::new().fit(&wavy(5, 1, 0.1)).unwrap().trials.is_empty());
    assert!(matches!(
        Auto::new().fit(&wavy(2, 1, 0.1)),
        Err(Error::TooFewRows { .. })
    ));
    assert!(Auto::new().time("when").fit(&constant).is_err());
}

#[test]
fn a_damaged_average_is_refused() {
    let saved: Value =
        serde_json::from_str(&Auto::new().fit(&wavy(12, 1, 0.1)).unwrap().fit.to_json()).unwrap();
    for (pointer, damage) in [
        ("/members", json!([])),
        ("/members/0/weight", json!(7.0)),
        ("/widening", json!(0.0)),
        ("/members/0/model/parameters", json!([])),
        ("/members/0/model/parameter_draws", json!([[1.0]])),
    ] {
        let mut damaged = saved.clone();
        *damaged.pointer_mut(pointer).unwrap() = damage;
        assert!(
            matches!(
                Loader::new().parse(&damaged.to_string()),
                Err(Error::BadFile(_))
            ),
            "{pointer}"
        );
    }
}

#[test]
fn hints_see_skew_and_uneven_noise_and_nothing_in_a_sound_fit() {
    let x = design::latin_hypercube(150, 2, 0);
    let of = |y| {
        hints(
            &Model::new(matern52())
                .fit(&Data::new(x.clone(), y).unwrap(), Reml)
                .unwrap(),
        )
    };
    let noise = normals(150, 0);
    assert!(matches!(
        of((waves(&x) + 0.3 * &noise).exp())[0],
        Hint::Skew {
            has_zeros: false,
            ..
        }
    ));
    let uneven = of(waves(&x) + x.column(1).pow2() * &noise);
    assert!(matches!(&uneven[..], [Hint::UnevenNoise { input, .. }] if input == "x2"));
    assert_eq!(of(waves(&x) + 0.3 * &noise + 9.0), []);
    assert_eq!(of(waves(&x)), []);
}

#[test]
fn a_clearly_worse_model_gets_no_weight() {
    let x = design::latin_hypercube(120, 1, 0).mapv(|u| u.powf(1.1));
    let y = 2.0 * crate::waves(&x) + 0.6 * crate::normals(120, 3);
    let choice = Auto::new().fit(&Data::new(x, y).unwrap()).unwrap();
    assert!(choice.fit.value() < 1.02 * choice.trials[0].crps.as_ref().unwrap());
    assert!(
        choice
            .chosen
            .iter()
            .all(|chosen| !chosen.description.starts_with("a straight"))
    );
}

#[test]
fn an_exact_simulator_with_one_stepped_input_is_no_grid() {
    let mut x = design::latin_hypercube(90, 2, 0);
    x.column_mut(0).mapv_inplace(|u| (5.0 * u).floor());
    let y = x.column(0).mapv(|step| (7.0 * step).sin()) + x.column(1);
    let choice = Auto::new().fit(&Data::new(x, y).unwrap()).unwrap();
    assert!(!warned(&choice.fit, WarningKind::ExactGrid));
}

#[test]
fn a_quadratic_is_found_in_few_rows() {
    let x = design::latin_hypercube(230, 4, 0);
    let y = (&x - 0.3).pow2().sum_axis(Axis(1)) + 2.0 * &x.column(0) * x.column(3);
    let Trial {
        choice,
        scores,
        plain,
    } = trial(x, y, 24);
    assert!(choice.chosen[0].description.contains("quadratic"));
    assert!(scores.rmse < 0.01 * plain.rmse);
}

#[test]
fn with_few_rows_it_predicts_at_other_plausible_parameters_too() {
    let points = design::halton(300, 2, 0);
    // Currin's function.
    let function = |x: &Array2<f64>| {
        let ratio = |u: f64| {
            (((2300.0 * u + 1900.0) * u + 2092.0) * u + 60.0)
                / (((100.0 * u + 500.0) * u + 4.0) * u + 20.0)
        };
        x.column(0).mapv(ratio) * x.column(1).mapv(|v| 1.0 - (-0.5 / v).exp())
    };
    let coverage = |fit: &Fit| {
        let prediction = fit.posterior().predict(&points).unwrap();
        prediction
            .diagnostics(&function(&points))
            .unwrap()
            .coverage(0.95)
            / 6.0
    };
    let mut with_draws = 0.0;
    let mut without = 0.0;
    for seed in 0..6 {
        let x = design::latin_hypercube(14, 2, seed);
        let fit = Auto::new()
            .fit(&Data::new(x.clone(), function(&x)).unwrap())
            .unwrap()
            .fit;
        assert_reloads(&fit, &Loader::new(), &points);
        let mut file: Value = serde_json::from_str(&fit.to_json()).unwrap();
        for member in file["members"].as_array_mut().unwrap() {
            member["model"]["parameter_draws"] = json!([]);
        }
        with_draws += coverage(&fit);
        without += coverage(&Loader::new().parse(&file.to_string()).unwrap());
    }
    assert!(
        with_draws > 0.8 && with_draws > without + 0.04,
        "{with_draws} {without}"
    );
}
