//! Values against Monte Carlo, and gradients against finite differences.

use super::{given, posterior, unit_square};
use crate::{normals, wavy};
use approx::{assert_abs_diff_eq, assert_relative_eq};
use krigrad_gp::ad::special::normal_cdf;
use krigrad_gp::ad::{Tape, check};
use krigrad_gp::ndarray::{Array1, Array2, array};
use krigrad_gp::sampling::{
    self, ExpectedImprovement, SamplingCriterion, ThresholdUncertainty, VarianceReduction,
};
use krigrad_gp::select::Auto;
use krigrad_gp::{Data, Family, Posterior, Prediction, Transform, design};

const THRESHOLD: f64 = 0.5;

fn value(posterior: &Posterior, criterion: &dyn SamplingCriterion, point: &Array2<f64>) -> f64 {
    let tape = Tape::new();
    let graph = posterior.sampling_graph(criterion, &unit_square(), tape.constant(point), 0);
    graph.unwrap().value()[0]
}

#[test]
fn expected_improvement_is_the_mean_gain_of_draws() {
    let posterior = posterior();
    let at_rows = posterior.predict_latent(&posterior.problem().data().x());
    let at_rows = at_rows.unwrap().mean().to_owned();
    let cases = [
        (ExpectedImprovement::minimize(), -1.0, array![[0.95, 0.9]]),
        (ExpectedImprovement::maximize(), 1.0, array![[0.3, 0.35]]),
    ];
    for (criterion, sign, point) in cases {
        let best = at_rows.fold(f64::MIN, |best, &mean| best.max(sign * mean));
        let draws = posterior.draws_latent(&point, 100_000, 0).unwrap();
        let gains = draws.mapv(|draw| (sign * draw - best).max(0.0));
        let error = gains.std(1.0) / 100_000f64.sqrt();
        let exact = value(&posterior, &criterion, &point).exp();
        assert!(exact > 20.0 * error);
        assert_abs_diff_eq!(exact, gains.mean().unwrap(), epsilon = 4.0 * error);
    }
}

/// ∫ u·φ(u − z) du over u > 0 is φ(z)·∫ u·exp(uz − u²/2) du, whose logarithm does not underflow.
#[test]
fn its_logarithm_is_right_far_into_the_tail() {
    let point = array![[0.3, 0.3]];
    for factor in [3.0, 30.0, 3000.0] {
        let data = wavy(12, 2, 0.2);
        let data = Data::new(data.x().to_owned(), factor * &data.y()).unwrap();
        let posterior = given().posterior(&data).unwrap();
        let at_rows = posterior.predict_latent(&data.x()).unwrap();
        let least = at_rows.mean().fold(f64::MAX, |low, &mean| low.min(mean));
        let latent = posterior.predict_latent(&point).unwrap();
        let z = (least - latent.mean()[0]) / latent.sd()[0];

        let step = 1e-3 / z.abs();
        let nodes = step * Array1::range(0.0, 40_000.0, 1.0);
        let integral = step * nodes.mapv(|u| u * (u * z - u * u / 2.0).exp()).sum();
        let log_density = -0.5 * (z * z + std::f64::consts::TAU.ln());
        let expected = latent.sd()[0].ln() + log_density + integral.ln();
        let got = value(&posterior, &ExpectedImprovement::minimize(), &point);
        assert_abs_diff_eq!(got, expected, epsilon = 1e-5);
    }
}

/// The mean fall in an `uncertainty` over the unit square, when `point` is measured with each of these standardised results.
fn mean_fall(
    point: &Array2<f64>,
    results: &Array1<f64>,
    uncertainty: fn(Prediction) -> f64,
) -> f64 {
    let posterior = posterior();
    let pool = design::halton(1500, 2, 7);
    let outcome = posterior.predict(point).unwrap();
    let after = results.mapv(|z| {
        let mut grown = posterior.clone();
        let measured = Data::new(point.clone(), z * outcome.sd() + outcome.mean());
        grown.observe(&measured.unwrap()).unwrap();
        uncertainty(grown.predict_latent(&pool).unwrap())
    });
    uncertainty(posterior.predict_latent(&pool).unwrap()) - after.mean().unwrap()
}

#[test]
fn variance_reduction_is_what_a_measurement_brings() {
    let point = array![[0.2, 0.8]];
    let fall = mean_fall(&point, &normals(2, 0), |latent| {
        latent.variance().mean().unwrap()
    });
    let got = value(&posterior(), &VarianceReduction, &point);
    assert_relative_eq!(got, fall, max_relative = 0.05);
}

#[test]
fn threshold_uncertainty_falls_as_it_does_over_simulated_measurements() {
    let point = array![[0.3, 0.7]];
    let levels = Array1::linspace(0.005, 0.995, 100);
    let results = levels.mapv(krigrad_gp::ad::special::normal_quantile);
    let fall = mean_fall(&point, &results, |latent| {
        let above = ((&latent.mean() - THRESHOLD) / latent.sd()).mapv(normal_cdf);
        (&above * (1.0 - &above)).mean().unwrap()
    });
    let got = value(&posterior(), &ThresholdUncertainty::new(THRESHOLD), &point);
    assert_relative_eq!(got, fall, max_relative = 0.05);
}

#[test]
fn gradients_in_the_points_for_every_kind_of_model() {
    let data = wavy(14, 2, 0.2);
    let with_outputs = |y: Array1<f64>| Data::new(data.x().to_owned(), y).unwrap();
    let positive = with_outputs(data.y().exp());
    let counts = with_outputs(data.y().exp().round());
    let average = Auto::new().fit(&positive).unwrap().fit;
    let posteriors = [
        posterior(),
        given()
            .transform(Transform::Log)
            .posterior(&positive)
            .unwrap(),
        given().family(Family::Poisson).posterior(&counts).unwrap(),
        average.posterior().clone(),
    ];
    let entropy = sampling::joint(|new| Ok(new.covariance()?.cholesky()?.log_det()));
    let criteria: [&dyn SamplingCriterion; 5] = [
        &ExpectedImprovement::minimize(),
        &ExpectedImprovement::maximize(),
        &VarianceReduction,
        &ThresholdUncertainty::new(THRESHOLD),
        &entropy,
    ];
    for posterior in &posteriors {
        for criterion in criteria {
            check(array![[0.21, 0.83], [0.77, 0.4]], |_, points| {
                let values = posterior.sampling_graph(criterion, &unit_square(), points, 0)?;
                Ok(values.sum())
            })
            .unwrap();
        }
    }
}
