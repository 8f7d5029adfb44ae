//! Standard errors against a closed form and the spread of refits, and influence against differences of refits.

use crate::{normals, parse, waves, wavy};
use approx::assert_relative_eq;
use krigrad_gp::criterion::{Criterion, Loo, Ml, Reml, TwoStep};
use krigrad_gp::kernel::matern32;
use krigrad_gp::ndarray::{Array1, Axis};
use krigrad_gp::score::{Crps, named};
use krigrad_gp::warning::{Facts, Obstacle};
use krigrad_gp::{Data, FitOptions, Loader, Model, Noise, Transform, Trend, Warning, design};

/// With the correlation known, σ̂² is σ²χ²ₙ/n, whose logarithm has the variance 2/n.
#[test]
fn the_error_of_a_variance_alone() {
    let model = Model::new(parse("matern32(lengthscale=0.2)"))
        .fix("lengthscale")
        .trend(Trend::Zero)
        .noise(Noise::None);
    let fit = model.fit(&wavy(50, 1, 0.0), Ml).unwrap();
    let uncertainty = fit.uncertainty(&Ml, 0).unwrap();
    let variance = fit.parameters()["variance"];
    assert_relative_eq!(
        uncertainty.standard_error("variance").unwrap(),
        0.2 * variance,
        max_relative = 1e-6
    );
    let high = *uncertainty.interval("variance", 0.95).unwrap().end();
    assert_relative_eq!(
        high,
        variance * (0.2f64 * 1.959964).exp(),
        max_relative = 1e-6
    );
    assert!(
        uncertainty.standard_error("lengthscale").is_none() && uncertainty.warnings().is_empty()
    );
}

/// The spread of 60 estimates has an error of 9%.
#[test]
fn errors_match_the_spread_of_estimates_also_after_calibration() {
    let x = design::latin_hypercube(100, 1, 0);
    let truth = Model::new(parse("matern32(variance=1, lengthscale=0.1)"));
    let draws = truth.prior(&x).unwrap().draws(60, 0).unwrap();
    let model = Model::new(parse("matern32(lengthscale=0.1)")).fix("lengthscale");
    let cases: [(&dyn Criterion, bool); 4] = [
        (&Reml, false),
        (&Loo::new(Crps), false),
        (&TwoStep, false),
        (&Reml, true),
    ];
    for (criterion, calibrate) in cases {
        let fit = |(seed, draw)| {
            let data = Data::new(x.clone(), normals(100, seed) * 0.2 + draw).unwrap();
            model
                .fit_with(&data, criterion, &FitOptions::new().calibrate(calibrate))
                .unwrap()
        };
        let fits: Vec<_> = (0..).zip(draws.outer_iter()).map(fit).collect();
        let uncertainties: Vec<_> = fits[..7]
            .iter()
            .map(|fit| fit.uncertainty(criterion, 0).unwrap())
            .collect();
        for name in ["variance", "noise"] {
            let mut logs: Vec<f64> = fits.iter().map(|fit| fit.parameters()[name].ln()).collect();
            logs.sort_by(f64::total_cmp);
            let spread = (logs[50] - logs[9]) / 2.0;
            let relative = |(fit, uncertainty): (&krigrad_gp::Fit, &krigrad_gp::Uncertainty)| {
                Some(uncertainty.standard_error(name)? / fit.parameters()[name])
            };
            let mut errors: Vec<f64> = fits
                .iter()
                .zip(&uncertainties)
                .filter_map(relative)
                .collect();
            errors.sort_by(f64::total_cmp);
            let ratio = errors[errors.len() / 2] / spread;
            assert!(
                errors.len() > 4 && (0.7..1.4).contains(&ratio),
                "{} {name}: {errors:?} {spread}",
                criterion.name()
            );
        }
    }
}

/// With the observed Hessian alone, one interval in nine lies wholly above the truth.
#[test]
fn an_estimate_that_is_too_smooth_gets_no_narrow_interval() {
    let x = design::latin_hypercube(70, 1, 0);
    let truth = Model::new(parse("matern52(variance=1, lengthscale=0.2)"));
    let draws = truth.prior(&x).unwrap().draws(60, 0).unwrap();
    let model = Model::new(parse("matern52(variance=1)"))
        .fix("variance")
        .noise(Noise::Fixed(0.01));
    let criterion = Loo::new(Crps);
    let interval = |(seed, draw)| {
        let data = Data::new(x.clone(), normals(70, seed) * 0.1 + draw).unwrap();
        let uncertainty = model
            .fit(&data, &criterion)
            .unwrap()
            .uncertainty(&criterion, 0);
        uncertainty.unwrap().interval("lengthscale[x1]", 0.95)
    };
    let intervals: Vec<_> = (0..).zip(draws.outer_iter()).filter_map(interval).collect();
    let too_high = intervals
        .iter()
        .filter(|interval| *interval.start() > 0.2)
        .count();
    assert!(
        intervals.len() > 50 && too_high <= 3,
        "{too_high} of {}",
        intervals.len()
    );
}

/// A transformed criterion scales with the outputs' level, and that of a draw from a large variance is far from the data's.
#[test]
fn a_transform_leaves_the_errors_of_the_transformed_outputs() {
    let plain = wavy(80, 1, 0.1);
    let exponentials = Data::new(plain.x().to_owned(), plain.y().exp()).unwrap();
    let model = Model::new(parse("matern52(variance=400)")).fix("variance");
    let criterion = Loo::new(Crps);
    let error = |model: &Model, data: &Data| {
        let fit = model.fit(data, &criterion).unwrap();
        let uncertainty = fit.uncertainty(&criterion, 0).unwrap();
        uncertainty.standard_error("noise").unwrap()
    };
    assert_relative_eq!(
        error(&model.clone().transform(Transform::Log), &exponentials),
        error(&model, &plain),
        max_relative = 0.02
    );
}

fn obstacle(warnings: Vec<Warning>, name: &str) -> Option<Obstacle> {
    warnings.iter().find_map(|warning| match warning.facts()? {
        Facts::NoStandardError {
            parameters,
            obstacle,
            ..
        } if parameters.iter().any(|own| own == name) => Some(*obstacle),
        _ => None,
    })
}

#[test]
fn a_bound_a_flat_direction_and_kinks_have_no_error_and_say_why() {
    let data = wavy(60, 1, 0.2);
    let bounded = Model::new(matern32())
        .bound("lengthscale", 0.01, 0.05)
        .fit(&data, Reml)
        .unwrap();
    let uncertainty = bounded.uncertainty(&Reml, 0).unwrap();
    assert_eq!(
        obstacle(uncertainty.warnings(), "lengthscale[x1]"),
        Some(Obstacle::AtBound)
    );
    assert!(
        uncertainty.standard_error("lengthscale[x1]").is_none()
            && uncertainty.standard_error("noise").is_some()
    );

    // Only the sum of the twins' variances is determined, and the noise's error must not mind.
    let single = "matern32(lengthscale=0.3)";
    let fit = |kernel: &str| {
        Model::new(parse(kernel))
            .fix("lengthscale")
            .fit(&data, Reml)
            .unwrap()
    };
    let [one, twins] = [single, &format!("{single} + {single}")]
        .map(|kernel| fit(kernel).uncertainty(&Reml, 0).unwrap());
    assert_eq!(
        obstacle(twins.warnings(), "k2.variance"),
        Some(Obstacle::Flat)
    );
    assert_relative_eq!(
        twins.standard_error("noise").unwrap(),
        one.standard_error("noise").unwrap(),
        max_relative = 1e-2
    );

    let smooth = Model::new(parse("gaussian"))
        .noise(Noise::None)
        .fit(&wavy(40, 1, 0.0), Reml)
        .unwrap();
    assert_eq!(
        obstacle(smooth.uncertainty(&Reml, 0).unwrap().warnings(), "variance"),
        Some(Obstacle::Jitter)
    );

    let kinked = Loo::new(named("interval").unwrap());
    let fit = Model::new(matern32()).fit(&data, &kinked).unwrap();
    assert!(obstacle(fit.uncertainty(&kinked, 0).unwrap().warnings(), "noise").is_some());
}

#[test]
fn influence_equals_differences_of_refits() {
    let x = design::latin_hypercube(40, 1, 1);
    let y = waves(&(&x * 3.0)) + 0.2 * normals(40, 2);
    let direction = normals(40, 3);
    let cases: [(&dyn Criterion, bool); 4] = [
        (&Reml, false),
        (&Loo::new(Crps), false),
        (&Loo::new(Crps), true),
        (&TwoStep, false),
    ];
    for (criterion, calibrate) in cases {
        let fit = |step: f64| {
            let data = Data::new(x.clone(), &y + &(&direction * step)).unwrap();
            let options = FitOptions::new().calibrate(calibrate).tolerance(0.0);
            Model::new(parse("matern32(lengthscale=0.3)"))
                .fix("lengthscale")
                .fit_with(&data, criterion, &options)
                .unwrap()
        };
        let influence = fit(0.0).influence(criterion).unwrap();
        let differences: Array1<f64> =
            (fit(1e-3).parameters().values() - fit(-1e-3).parameters().values()) / 2e-3;
        for (name, want) in ["variance", "noise"]
            .into_iter()
            .zip(differences.select(Axis(0), &[0, 2]))
        {
            assert_relative_eq!(
                influence.on(name).unwrap().dot(&direction),
                want,
                max_relative = 1e-2
            );
        }
    }
}

#[test]
fn another_criterion_or_a_loaded_fit_is_refused() {
    let fit = Model::new(matern32()).fit(&wavy(20, 1, 0.2), Reml).unwrap();
    assert!(
        fit.uncertainty(&Ml, 0)
            .unwrap_err()
            .to_string()
            .contains("not the criterion")
    );
    assert!(
        Loader::new()
            .parse(&fit.to_json())
            .unwrap()
            .influence(&Reml)
            .unwrap_err()
            .to_string()
            .contains("was loaded")
    );
}
