//! The special functions that scoring rules need, against mpmath, with their slopes in every argument.

use krigrad_ad::ndarray::{Array1, array};
use krigrad_ad::{Check, Scalar, Tape, Vector, value_and_grad};

fn named<'t>(name: &str, arguments: Vector<'t>) -> Scalar<'t> {
    let at = |place: usize| arguments.at(place);
    let x = at(0);
    match name {
        "gamma" => x.gamma(),
        "digamma" => x.digamma(),
        "erfcx" => x.erfcx(),
        "erf_inverse" => x.erf_inverse(),
        "exponential_integral" => x.exponential_integral(),
        "bessel_i0_scaled" => x.bessel_i0_scaled(),
        "bessel_i1_scaled" => x.bessel_i1_scaled(),
        "asin" => x.asin(),
        "acos" => x.acos(),
        "atanh" => x.atanh(),
        "acosh" => x.acosh(),
        "tan" => x.tan(),
        "atan" => x.atan(),
        "sinh" => x.sinh(),
        "cosh" => x.cosh(),
        "asinh" => x.asinh(),
        "atan2" => x.atan2(at(1)),
        "xlogy" => x.xlogy(at(1)),
        "huber" => x.huber(at(1)),
        "owens_t" => x.owens_t(at(1)),
        "ln_beta" => x.ln_beta(at(1)),
        "gamma_cdf" => x.gamma_cdf(at(1)),
        "gamma_survival" => x.gamma_survival(at(1)),
        "gamma_quantile" => x.gamma_quantile(at(1)),
        "student_cdf" => x.student_cdf(at(1)),
        "student_quantile" => x.student_quantile(at(1)),
        "bessel_k_scaled" => x.bessel_k_scaled(at(1)),
        "beta_cdf" => x.beta_cdf(at(1), at(2)),
        "beta_quantile" => x.beta_quantile(at(1), at(2)),
        "hypergeometric" => x.hypergeometric(at(1), at(2), at(3)),
        _ => panic!("{name}"),
    }
}

struct Reference {
    name: &'static str,
    point: Array1<f64>,
    value: f64,
    slopes: Vec<f64>,
}

fn references() -> impl Iterator<Item = Reference> {
    include_str!("data/distributions.txt").lines().map(|line| {
        let (name, numbers) = line.split_once(' ').unwrap();
        let numbers = Vec::from_iter(numbers.split(' ').map(|number| number.parse().unwrap()));
        let count = numbers.len() / 2;
        Reference {
            name,
            point: numbers[..count].to_vec().into(),
            value: numbers[count],
            slopes: numbers[count + 1..].to_vec(),
        }
    })
}

#[test]
fn values_and_slopes_keep_their_relative_accuracy_in_the_tails() {
    assert!(references().count() > 150);
    let mut failures = Vec::new();
    for wanted in references() {
        let (value, slopes) = value_and_grad(wanted.point.clone(), |_, arguments| {
            Ok(named(wanted.name, arguments))
        })
        .unwrap();
        let agrees =
            |got: f64, want: f64, tolerance: f64| (got - want).abs() <= tolerance * want.abs();
        let mut pairs = slopes.iter().zip(&wanted.slopes);
        if !(agrees(value, wanted.value, 1e-11)
            && pairs.all(|(&got, &want)| agrees(got, want, 1e-8)))
        {
            failures.push(format!(
                "{}{} gave {value:e} and {slopes:e}, not {:e} and {:?}",
                wanted.name, wanted.point, wanted.value, wanted.slopes
            ));
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn quantiles_invert_the_distribution_functions() {
    let is_invertible = |known: &Reference| known.name.ends_with("_cdf") && known.value < 0.999;
    for known in references().filter(is_invertible) {
        let mut point = known.point.clone();
        point[0] = known.value;
        let name = known.name.replace("cdf", "quantile");
        let quantile = named(&name, Tape::new().constant(point)).value();
        let error = (quantile / known.point[0] - 1.0).abs();
        assert!(error < 1e-9, "{name} gave {quantile} for {}", known.point);
    }
}

#[test]
fn each_passes_the_checker_to_the_second_order() {
    let mut names = Vec::from_iter(references().map(|reference| reference.name));
    names.dedup();
    names.extend([
        "xlogy",
        "huber",
        "gamma_quantile",
        "student_quantile",
        "beta_quantile",
    ]);
    for name in names {
        for first in [0.2, 0.85] {
            let first = if name == "acosh" { 1.0 + first } else { first };
            let point = array![first, 0.7, 1.9, 2.6];
            let outcome = Check::new()
                .second_order()
                .run(point, |_, arguments| Ok(named(name, arguments)));
            assert!(outcome.is_ok(), "{name} at {first}: {outcome:?}");
        }
    }
}
