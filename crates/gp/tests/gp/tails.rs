//! Predictions that take their shape from the held-out errors.

use crate::oracle::assert_reloads;
use crate::{normals, waves};
use approx::{assert_abs_diff_eq, assert_relative_eq};
use krigrad_gp::criterion::Reml;
use krigrad_gp::kernel::matern52;
use krigrad_gp::ndarray::{Array1, Array2, Axis, array};
use krigrad_gp::{Data, Diagnostics, Error, Fit, FitOptions, Loader, Model, design};

const ROWS: usize = 300;

struct Case {
    plain: Fit,
    shaped: Fit,
    new: Data,
}

impl Case {
    fn new(output: impl Fn(&Array2<f64>) -> Array1<f64>) -> Self {
        let x = design::latin_hypercube(3000, 1, 0);
        let all = Data::new(x.clone(), output(&x)).unwrap();
        let data = all.select(&Vec::from_iter(0..ROWS));
        let fit = |fit_tails| {
            Model::new(matern52())
                .fit_with(&data, Reml, &FitOptions::new().fit_tails(fit_tails))
                .unwrap()
        };
        Self {
            plain: fit(false),
            shaped: fit(true),
            new: all.select(&Vec::from_iter(ROWS..3000)),
        }
    }

    fn skewed() -> Self {
        Self::new(|x| waves(x) + 0.1 * normals(3000, 1).exp())
    }

    fn clipped() -> Self {
        Self::new(|x| (waves(x) + 0.3 * normals(3000, 1)).clamp(-0.7, 0.95))
    }

    fn scores(&self, fit: &Fit) -> Diagnostics {
        let prediction = fit.posterior().predict(&self.new.x()).unwrap();
        prediction.diagnostics(&self.new.y()).unwrap()
    }
}

#[test]
fn skewed_errors_are_predicted_better_with_the_same_means() {
    let case = Case::skewed();
    let [plain, shaped] = [&case.plain, &case.shaped].map(|fit| case.scores(fit));
    assert!(
        shaped.crps < 0.95 * plain.crps && shaped.nlpd < plain.nlpd - 0.2,
        "{shaped:?}"
    );
    assert!((0.93..0.99).contains(&shaped.coverage(0.95)));
    assert_relative_eq!(shaped.rmse, plain.rmse, max_relative = 1e-3);
}

#[test]
fn normal_errors_are_left_as_they_are() {
    let case = Case::new(|x| waves(x) + 0.1 * normals(3000, 1));
    assert_eq!(case.shaped.to_json(), case.plain.to_json());
}

#[test]
fn outputs_that_pile_up_give_a_floor_and_a_ceiling() {
    let case = Case::clipped();
    let (lower, upper) = case
        .shaped
        .posterior()
        .predict(&case.new.x())
        .unwrap()
        .interval(0.99)
        .unwrap();
    assert_eq!(lower.fold(0.0, |least, &y| y.min(least)), -0.7);
    assert_eq!(upper.fold(0.0, |most, &y| y.max(most)), 0.95);
    let [plain, shaped] = [&case.plain, &case.shaped].map(|fit| case.scores(fit));
    assert!(shaped.crps < 0.99 * plain.crps && shaped.nlpd.is_finite());
    assert_abs_diff_eq!(shaped.coverage(0.95), 0.95, epsilon = 0.025);
}

#[test]
fn outputs_that_break_off_give_a_ceiling() {
    let x = design::latin_hypercube(1000, 1, 0);
    let all = Data::new(x.clone(), &x.column(0) + 0.3 * normals(1000, 0)).unwrap();
    let data = all.select(&Vec::from_iter((0..1000).filter(|&row| all.y()[row] < 0.9)));
    let fit = Model::new(matern52())
        .fit_with(&data, Reml, &FitOptions::new().fit_tails(true))
        .unwrap();
    let (lower, upper) = fit
        .posterior()
        .predict(&array![[0.0], [1.0]])
        .unwrap()
        .interval(0.99999)
        .unwrap();
    assert!(upper[1] < 0.9 && data.y().iter().all(|&y| y > lower[0]));
}

#[test]
fn replicates_of_the_best_setting_are_no_ceiling() {
    let x = Array2::from_shape_fn((60, 2), |(row, j)| [row % 6, row / 6][j] as f64);
    let y = x.column(0).mapv(|x| -(x - 2.4).powi(2));
    let options = FitOptions::new().fit_tails(true);
    let fit = Model::new(matern52())
        .fit_with(&Data::new(x, y).unwrap(), Reml, &options)
        .unwrap();
    assert!(!fit.to_json().contains("ceiling"));
}

#[test]
fn moments_draws_and_scores_agree_with_the_quantiles() {
    let points = array![[0.2], [0.75]];
    let observed = array![0.75, -0.4];
    for fit in [Case::skewed().shaped, Case::clipped().shaped] {
        let prediction = fit.posterior().predict(&points).unwrap();
        let levels = (Array1::range(0.0, 20_000.0, 1.0) + 0.5) / 20_000.0;
        let mut quantiles = Array2::zeros((0, 2));
        for &level in &levels {
            quantiles
                .push_row(prediction.quantile(level).unwrap().view())
                .unwrap();
        }
        let mean = quantiles.mean_axis(Axis(0)).unwrap();
        assert_abs_diff_eq!(prediction.mean(), mean, epsilon = 1e-3);
        assert_relative_eq!(
            prediction.sd(),
            quantiles.std_axis(Axis(0), 0.0),
            max_relative = 0.01
        );

        let draws = fit.posterior().draws(&points, None, 20_000, 0).unwrap();
        assert_abs_diff_eq!(draws.mean_axis(Axis(0)).unwrap(), mean, epsilon = 0.006);
        assert_relative_eq!(
            draws.std_axis(Axis(0), 0.0),
            prediction.sd(),
            max_relative = 0.04
        );

        let gaps = &observed - &quantiles;
        let pinball = &gaps * &levels.view().insert_axis(Axis(1)) - gaps.mapv(|gap| gap.min(0.0));
        let crps = prediction.diagnostics(&observed).unwrap().crps;
        assert_relative_eq!(crps, 2.0 * pinball.mean().unwrap(), max_relative = 2e-3);
        assert_reloads(&fit, &Loader::new(), &points);
    }
}

#[test]
fn the_log_score_is_that_of_the_quantiles_slope() {
    let prediction = Case::skewed()
        .shaped
        .posterior()
        .predict(&array![[0.4]])
        .unwrap();
    let at = |level: f64| prediction.quantile(level).unwrap();
    for level in [0.0005, 0.1, 0.6, 0.99] {
        let slope = (at(level + 1e-7)[0] - at(level - 1e-7)[0]) / 2e-7;
        assert_abs_diff_eq!(
            prediction.diagnostics(&at(level)).unwrap().nlpd,
            slope.ln(),
            epsilon = 1e-5
        );
    }
}

#[test]
fn tails_that_no_fit_could_give_are_a_bad_file() {
    let saved: serde_json::Value = serde_json::from_str(&Case::clipped().shaped.to_json()).unwrap();
    for (key, damage) in [("scale", -1.0), ("weight", 0.0), ("floor", 5.0)] {
        let mut damaged = saved.clone();
        damaged["tails"][key] = damage.into();
        assert!(
            matches!(
                Loader::new().parse(&damaged.to_string()),
                Err(Error::BadFile(_))
            ),
            "{key}"
        );
    }
}
