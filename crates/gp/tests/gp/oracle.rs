//! What a new part of a model is held against: differences for its derivatives, and kriging from its definition.

use krigrad_gp::ad::Check;
use krigrad_gp::criterion::*;
use krigrad_gp::ndarray::{Array1, Array2, ArrayView1, Axis};
use krigrad_gp::score::{Crps, JointNlpd, Nlpd, ThresholdCrps};
use krigrad_gp::{Fit, Loader, Problem, Role};
use krigrad_linalg::Lu;

/// One of each kind.
pub fn every_criterion(rows: usize) -> Vec<Box<dyn Criterion>> {
    vec![
        Box::new(Reml),
        Box::new(Ml),
        Box::new(Gcv),
        Box::new(Loo::new(Crps)),
        Box::new(Loo::new(ThresholdCrps::above(1.0))),
        Box::new(KFold::new(Nlpd, 4, 0).weights((1..=rows).map(|row| row as f64))),
        Box::new(JointKFold::new(JointNlpd, 4, 0)),
        Box::new(HoldOut::ahead(Crps, 1, rows - 4)),
    ]
}

/// The problem away from its starts, where much is zero or equal.
pub fn disturbed(problem: &Problem) -> Problem {
    let moved = problem.parameters().iter().zip(1..).map(|(parameter, k)| {
        let step = 0.5 * f64::from(k).sin();
        match parameter.role() {
            Role::Real => parameter.value() + step,
            _ => parameter.value() * step.exp(),
        }
    });
    problem.with_values(&Array1::from_iter(moved)).unwrap()
}

/// Gradients and Hessian-vector products in the parameters, at the starts and away from them, under every criterion.
#[track_caller]
pub fn assert_derivatives(problem: &Problem) {
    for problem in [problem.clone(), disturbed(problem)] {
        let values = problem.parameters().values();
        let units = values.mapv(|value| if value == 0.0 { 1.0 } else { value });
        for criterion in every_criterion(problem.data().rows()) {
            let check = Check::new().second_order();
            let outcome = check.run(Array1::zeros(values.len()), |tape, step| {
                let gp = problem.graph(tape).with_theta(step * &units + &values);
                Ok(criterion.value(&gp)?)
            });
            if let Err(error) = outcome {
                panic!("{problem:?} by {}: {error}", criterion.name());
            }
        }
    }
}

pub struct Moments {
    pub mean: Array1<f64>,
    pub variance: Array1<f64>,
}

/// Ordinary kriging of the process at `points`, from its bordered system.
pub fn krige(
    x: &Array2<f64>,
    y: &Array1<f64>,
    noise: &Array1<f64>,
    points: &Array2<f64>,
    kernel: impl Fn(ArrayView1<f64>, ArrayView1<f64>) -> f64,
) -> Moments {
    let n = x.nrows();
    let system = Array2::from_shape_fn((n + 1, n + 1), |(i, j)| match (i < n, j < n) {
        (true, true) => kernel(x.row(i), x.row(j)) + f64::from(i == j) * noise[i],
        (false, false) => 0.0,
        _ => 1.0,
    });
    let sides = Array2::from_shape_fn((n + 1, points.nrows()), |(i, j)| {
        if i < n {
            kernel(x.row(i), points.row(j))
        } else {
            1.0
        }
    });
    let weights = Lu::new(system.view()).unwrap().solve(sides.view());
    let prior: Array1<f64> = points
        .outer_iter()
        .map(|point| kernel(point, point))
        .collect();
    Moments {
        mean: y.dot(&weights.slice_axis(Axis(0), (..n).into())),
        variance: prior - (&weights * &sides).sum_axis(Axis(0)),
    }
}

pub fn matern32(distance: f64) -> f64 {
    let t = 3f64.sqrt() * distance.abs();
    (1.0 + t) * (-t).exp()
}

/// The file is of version 2, or 3 if it has a key of that, and gives back the same file and the same predictions.
#[track_caller]
pub fn assert_reloads(fit: &Fit, loader: &Loader, points: &Array2<f64>) {
    let json = fit.to_json();
    let of_third = [
        "new_level_variances",
        "inducing_points",
        "pooled",
        "widened",
        "tails",
        "parameter_draws",
        "missing",
        "unskewed",
        "ranks",
        "whitened",
    ];
    let version = if of_third.iter().any(|key| json.contains(key)) {
        3
    } else {
        2
    };
    let stated = format!("\"version\":{version}");
    assert!(json.replace(' ', "").contains(&stated));
    let loaded = loader.parse(&json).unwrap();
    assert_eq!(loaded.to_json(), json);
    let [before, after] = [fit, &loaded].map(|fit| fit.posterior().predict(points).unwrap());
    assert_eq!(before, after);
}
