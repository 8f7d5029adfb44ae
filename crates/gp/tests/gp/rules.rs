//! Scoring rules against their definitions, and formulas.

use crate::seeded;
use approx::assert_abs_diff_eq;
use krigrad_gp::Error;
use krigrad_gp::ad::special::{normal_cdf, normal_pdf};
use krigrad_gp::ad::{Tape, check};
use krigrad_gp::ndarray::{Array1, array};
use krigrad_gp::score::{Formula, Normal, ScoringRule, named};
use proptest::prelude::*;

pub const RULES: [&str; 13] = [
    "mse",
    "nlpd",
    "crps",
    "scrps",
    "dss",
    "hyvarinen",
    "quadratic",
    "spherical",
    "interval(0.2)",
    "quantile(0.9)",
    "twcrps(above=0.8)",
    "twcrps(below=0.8)",
    "crps + 0.5*nlpd",
];

fn scores(rule: &dyn ScoringRule, mean: f64, sd: f64, y: Array1<f64>) -> Array1<f64> {
    let tape = Tape::new();
    let repeated = |value| tape.constant(Array1::from_elem(y.len(), value));
    rule.score(
        Normal::new(repeated(mean), repeated(sd * sd)),
        tape.constant(&y),
    )
    .value()
}

/// Simpson's rule.
fn integral(f: impl Fn(f64) -> f64, from: f64, to: f64) -> f64 {
    let h = (to - from) / 2000.0;
    (0..2000)
        .map(|k| from + f64::from(k) * h)
        .map(|u| f(u) + 4.0 * f(u + h / 2.0) + f(u + h))
        .sum::<f64>()
        * h
        / 6.0
}

/// Each rule from its definition, for a distribution known only through its density and distribution function.
fn definition(name: &str, mu: f64, sd: f64, y: f64) -> f64 {
    let density = |u: f64| normal_pdf((u - mu) / sd) / sd;
    let cdf = |u: f64| normal_cdf((u - mu) / sd);
    let low = -15.0;
    let high = 15.0;
    let crps = |from: f64, to: f64| {
        let y = y.clamp(from, to);
        integral(|u| cdf(u).powi(2), from, y) + integral(|u| (1.0 - cdf(u)).powi(2), y, to)
    };
    let quantile = |p: f64| {
        (1..60).fold(0.0, |at, k| {
            at + high * 0.5f64.powi(k) * (p - cdf(at)).signum()
        })
    };
    let mean = integral(|u| u * density(u), low, high);
    let norm = integral(|u| density(u).powi(2), low, high);
    let variance = integral(|u| (u - mean).powi(2) * density(u), low, high);
    match name {
        "mse" => (y - mean).powi(2),
        "nlpd" => -density(y).ln(),
        "crps" => crps(low, high),
        "scrps" => {
            let distance = integral(|u| (y - u) * density(u), low, y)
                + integral(|u| (u - y) * density(u), y, high);
            let spread = 2.0 * integral(|u| cdf(u) * (1.0 - cdf(u)), low, high);
            distance / spread + spread.ln() / 2.0
        }
        "dss" => (y - mean).powi(2) / variance + variance.ln(),
        "hyvarinen" => {
            let [below, at, above] = [-0.01, 0.0, 0.01].map(|step| density(y + step).ln());
            2.0 * (above - 2.0 * at + below) / 1e-4 + ((above - below) / 0.02).powi(2)
        }
        "quadratic" => norm - 2.0 * density(y),
        "spherical" => -density(y) / norm.sqrt(),
        "interval(0.2)" => {
            quantile(0.9) - quantile(0.1)
                + 10.0 * ((quantile(0.1) - y).max(0.0) + (y - quantile(0.9)).max(0.0))
        }
        "quantile(0.9)" => (f64::from(y < quantile(0.9)) - 0.9) * (quantile(0.9) - y),
        "twcrps(above=0.8)" => crps(0.8, high),
        "twcrps(below=0.8)" => crps(low, 0.8),
        _ => crps(low, high) - 0.5 * density(y).ln(),
    }
}

#[test]
fn closed_forms_equal_their_definitions() {
    for name in RULES {
        for (mu, sd, y) in [
            (0.3, 1.2, 0.5),
            (-1.0, 0.4, 1.1),
            (2.0, 0.7, -0.4),
            (1.0, 0.5, 1.0),
        ] {
            let got = scores(&named(name).unwrap(), mu, sd, array![y])[0];
            assert!(
                (got - definition(name, mu, sd, y)).abs() < 1e-8,
                "{name}: {got} {}",
                definition(name, mu, sd, y)
            );
        }
    }
}

#[test]
fn the_true_distribution_has_the_least_expected_score() {
    let y = Array1::linspace(-9.0, 10.0, 20_001);
    let weights = y.mapv(|y| normal_pdf((y - 0.5) / 0.9));
    for name in RULES {
        let expected = |mean, sd| scores(&named(name).unwrap(), mean, sd, y.clone()).dot(&weights);
        for (mean, sd) in [
            (0.45, 0.9),
            (0.55, 0.9),
            (0.5, 0.85),
            (0.5, 0.95),
            (0.4, 1.2),
            (3.0, 0.1),
            (0.5, 30.0),
        ] {
            let truth = expected(0.5, 0.9);
            let other = expected(mean, sd);
            assert!(
                if name == "mse" && mean == 0.5 {
                    other == truth
                } else {
                    other > truth
                },
                "{name} at {mean}, {sd}"
            );
        }
    }
}

#[test]
fn gradients_agree_with_finite_differences() {
    for name in RULES {
        let rule = named(name).unwrap();
        let point = (
            array![0.3, -1.0, 2.0],
            array![1.2, 0.4, 0.7],
            array![0.5, 1.1, -0.4],
        );
        check(point, |_, (mean, variance, y)| {
            Ok(rule.score(Normal::new(mean, variance), y))
        })
        .expect(name);
    }
}

#[test]
fn formulas_follow_the_usual_precedence() {
    // y = 2, mu = 5, sd = 3.
    for (text, want) in [
        ("1 + 2 * 3 - 4 / 8", 6.5),
        ("10 - y - mu", 3.0),
        ("2 * y - mu", -1.0),
        ("y - mu * 2", -8.0),
        ("-y - mu", -7.0),
        ("y - mu^2", -23.0),
        ("-y^2", -4.0),
        ("2^3^2", 512.0),
        ("2^-y^2", 0.0625),
        ("(y - mu)^3 / --sd", -9.0),
        ("(y - mu)^-(1 + 1) * var", 1.0),
        ("max(y, min(mu, sd)) + abs(-1e-1) + sqrt(.25E+2)", 8.1),
        (
            "ln(exp(y)) + log1p(0) + tanh(0) + erf(0) + normal_cdf(0)",
            2.5,
        ),
        ("normal_pdf(0) * sqrt(2 * pi) + exp(normal_log_cdf(0))", 1.5),
    ] {
        assert_abs_diff_eq!(
            scores(
                &text.parse::<Formula>().unwrap(),
                5.0,
                3.0,
                array![2.0, 2.0]
            )[1],
            want,
            epsilon = 1e-14
        );
    }
}

#[test]
fn a_mistake_is_pointed_at() {
    let long = "y+".repeat(1500);
    let deep = "y^".repeat(80) + "y";
    for (text, at) in [
        ("", 0),
        ("y + sigma", 4),
        ("(y - mu", 7),
        ("y mu", 2),
        ("é + y)", 0),
        ("y)", 1),
        ("max(y)", 0),
        (&long, 2000),
        (&deep, 130),
    ] {
        assert!(
            matches!(text.parse::<Formula>(), Err(Error::Syntax { position, .. }) if position == at),
            "{text}"
        );
    }
    for text in ["crsp", "interval(2)", "twcrps", "crps(1)", "2 crps"] {
        assert!(named(text).is_err(), "{text}");
    }
}

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn no_formula_panics(text in "(y|mu|sd|2|1e9|\\.|é|crps|interval|max\\(|ln\\(|[-+*/^(),= ]){0,9}") {
        let formula = text.parse::<Formula>().map(|formula| std::sync::Arc::new(formula) as _);
        for rule in [formula, named(&text)] {
            match rule {
                Ok(rule) => prop_assert_eq!(scores(&rule, 0.5, 1.0, array![0.1, 0.2, 0.3]).len(), 3),
                Err(Error::Syntax { position, .. }) => prop_assert!(position <= text.chars().count()),
                Err(other) => prop_assert!(other.to_string().contains("alpha must be"), "{other:?}"),
            }
        }
    }
}
