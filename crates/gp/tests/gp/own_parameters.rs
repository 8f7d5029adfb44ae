//! Parameters that a rule or a criterion declares, and vectors of them.

use crate::{normals, waves, wavy};
use approx::assert_relative_eq;
use krigrad_gp::ad::Matrix;
use krigrad_gp::criterion::{self, Criterion, KFold, Loo, Ml, Penalized, Reml};
use krigrad_gp::kernel::{Kernel, KernelExpr, ParameterSpec, Theta, matern52};
use krigrad_gp::score::{self, Crps, Formula, ScoringRule, WeightedSum};
use krigrad_gp::{Data, Fit, Loader, Model, Noise, design};

const STUDENT: &str =
    "lgamma(df/2) - lgamma((df+1)/2) + ln(df*pi*var)/2 + (df+1)/2*log1p((y-mu)^2/(df*var))";

fn student() -> Formula {
    Formula::with_parameters(STUDENT, [ParameterSpec::positive("df", 10.0, 1.0, 200.0)]).unwrap()
}

/// REML, and a pull of each entry of `w` to its own number.
fn pulled() -> impl Criterion {
    let name = String::from("w");
    let spec = ParameterSpec::real(&name, 0.0, -5.0, 5.0).vector(3);
    let targets = krigrad_gp::ndarray::array![1.0, -2.0, 3.0];
    criterion::with_parameters(
        [spec],
        Penalized::new(Reml, move |gp| {
            Ok((gp.parameter_vector(&name)? - &targets).square().sum())
        }),
    )
}

#[test]
fn the_degrees_of_freedom_tell_heavy_tails_from_normal_ones() {
    let x = design::latin_hypercube(250, 1, 0);
    let chi_squared = (1..=3).fold(normals(250, 0) * 0.0, |sum, seed| {
        sum + normals(250, seed).pow2()
    });
    let fitted = |noise| {
        let data = Data::new(x.clone(), waves(&x) + noise).unwrap();
        Model::new(matern52())
            .fit(&data, Loo::new(student()))
            .unwrap()
            .parameters()["df"]
    };
    assert!((2.0..5.0).contains(&fitted(normals(250, 9) / (chi_squared / 3.0).sqrt() * 0.1)));
    assert!(fitted(normals(250, 9) * 0.1) > 10.0);
}

#[test]
fn a_vector_is_fitted_set_fixed_and_bounded_like_any_parameter() {
    let model = Model::new(matern52())
        .set("w[2]", 0.5)
        .fix("w[2]")
        .bound("w[3]", 0.0, 2.0);
    let fit = model.fit(&wavy(20, 1, 0.1), pulled()).unwrap();
    assert_relative_eq!(fit.parameters()["w[1]"], 1.0, epsilon = 1e-3);
    assert_eq!(
        [fit.parameters()["w[2]"], fit.parameters()["w[3]"]],
        [0.5, 2.0]
    );
    // Its model keeps them for that criterion, and works without it.
    let other = wavy(30, 1, 0.2);
    assert_eq!(
        fit.model()
            .at(&other, pulled())
            .unwrap()
            .parameters()
            .values(),
        fit.parameters().values()
    );
    assert_eq!(
        fit.model()
            .at(&other, Ml)
            .unwrap()
            .parameters()
            .iter()
            .len(),
        3
    );
}

#[test]
fn they_are_saved_and_load_without_their_code() {
    let fit = Model::new(matern52())
        .noise(Noise::Fixed(0.02))
        .fit(&wavy(20, 1, 0.1), pulled())
        .unwrap();
    let loaded = Loader::new().parse(&fit.to_json()).unwrap();
    assert_eq!(loaded.to_json(), fit.to_json());
    assert_eq!(loaded.problem().value(&pulled()).unwrap(), fit.value());
}

#[test]
fn version_2_opens_whole() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/v2/student.json");
    let fit = Fit::load(path).unwrap();
    assert_eq!(fit.to_json(), std::fs::read_to_string(path).unwrap());
    assert_relative_eq!(
        fit.problem().value(&Loo::new(student())).unwrap(),
        fit.value(),
        max_relative = 1e-9
    );
}

#[test]
fn sums_of_rules_share_or_keep_their_own() {
    let scaled = || {
        score::with_parameters(
            [ParameterSpec::positive("c", 2.0, 1.0, 3.0)],
            |theta, p, y| theta.scalar("c") * Crps.score(p, y),
        )
    };
    let sum = KFold::new(
        WeightedSum::new(1.0, scaled())
            .plus(0.5, scaled())
            .plus(0.0, student()),
        4,
        0,
    );
    let problem = Model::new(matern52())
        .set("c", 3.0)
        .bind_with(&wavy(12, 1, 0.1), &sum)
        .unwrap();
    let plain = problem.value(&KFold::new(Crps, 4, 0)).unwrap();
    let evaluation = problem.evaluate(&sum).unwrap();
    assert_relative_eq!(evaluation.value, 4.5 * plain, max_relative = 1e-12);
    assert_relative_eq!(evaluation.gradient[3], 1.5 * plain, max_relative = 1e-12);
    assert_eq!(evaluation.gradient.len(), 5);
}

#[test]
fn a_name_that_is_taken_or_a_problem_that_lacks_them_is_an_error() {
    let data = wavy(12, 1, 0.1);
    let named = |name| [ParameterSpec::positive(name, 1.0, 0.5, 2.0)];
    for name in ["noise", "lengthscale"] {
        let outcome = Model::new(matern52()).at(&data, criterion::with_parameters(named(name), Ml));
        assert!(outcome.unwrap_err().to_string().contains("is taken"));
    }
    assert!(
        Formula::with_parameters("sd", named("sd"))
            .unwrap_err()
            .to_string()
            .contains("is taken")
    );
    let lacking = Model::new(matern52())
        .bind(&data)
        .unwrap()
        .value(&Loo::new(student()));
    assert!(lacking.unwrap_err().to_string().contains("bind_with"));
}

/// A sum of cosines with any number of frequencies.
struct Cosines(usize);

impl Kernel for Cosines {
    fn name(&self) -> &str {
        "cosines"
    }

    fn parameters(&self) -> Vec<ParameterSpec> {
        vec![ParameterSpec::positive("frequency", 1.0, 0.1, 50.0).vector(self.0)]
    }

    fn covariance<'t>(&self, theta: &Theta<'t>, a: Matrix<'t>, b: Matrix<'t>) -> Matrix<'t> {
        let term = |k| (a.differences(b, 0) * theta.vector("frequency").at(k)).cos();
        (1..self.0).fold(term(0), |sum, k| sum + term(k))
    }
}

#[test]
fn a_kernel_may_have_a_vector_too() {
    let kernel = KernelExpr::new(Cosines(2)).with_each("frequency", [4.5, 30.0]);
    let fit = Model::new(kernel)
        .fix("frequency[2]")
        .fit(&wavy(40, 1, 0.01), Reml)
        .unwrap();
    assert_relative_eq!(fit.parameters()["frequency[1]"], 5.0, epsilon = 0.05);
    assert!(fit.problem().kernel().to_string().ends_with(", 30])"));
    let loaded = Loader::new()
        .kernel(Cosines(2))
        .parse(&fit.to_json())
        .unwrap();
    assert_eq!(loaded.parameters().values(), fit.parameters().values());
}
