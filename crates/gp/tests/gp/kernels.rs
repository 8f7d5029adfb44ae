//! Kernels: their values, their text and their checker.

use crate::{normals, parse, seeded, warned, wavy};
use approx::assert_relative_eq;
use krigrad_gp::ad::Matrix;
use krigrad_gp::criterion::Ml;
use krigrad_gp::kernel::{self, Kernel, KernelExpr, ParameterSpec, Theta};
use krigrad_gp::ndarray::array;
use krigrad_gp::{Data, Error, FitOptions, Model, Trend, WarningKind, design};
use proptest::prelude::*;
use std::f64::consts::PI;

pub const KERNELS: [&str; 16] = [
    "matern12",
    "matern32",
    "matern52",
    "matern(nu=0.8)",
    "gaussian",
    "powexp(power=0.9)",
    "rq",
    "periodic(period=0.7)",
    "linear",
    "constant",
    "matern32(isotropic=true)",
    "matern(tensor=true, nu=3.1)",
    "matern12(tensor=true, lengthscale=0.4)",
    "gaussian(columns=[x2]) + linear(columns=[x2, x1])",
    "matern52(columns=x1) * periodic(columns=x2)",
    "(constant + linear) * (rq + matern12)",
];

#[test]
fn every_built_in_kernel_conforms() {
    for text in KERNELS {
        kernel::check(parse(text), 3).unwrap_or_else(|error| panic!("{text}: {error}"));
    }
}

#[test]
fn values_follow_their_definitions() {
    // The points differ by (0.3, 0.8), so with these scales h = (0.6, 0.4).
    let points = array![[0.1, 1.0], [0.4, 0.2]];
    let r = 0.52f64.sqrt();
    let matern32 = |r: f64| (1.0 + 3f64.sqrt() * r) * (-(3f64.sqrt()) * r).exp();
    let sines = ((PI * 0.3 / 1.7).sin() / 0.5).powi(2) + ((PI * 0.8 / 1.7).sin() / 2.0).powi(2);
    for (text, want) in [
        ("matern12(L)", (-r).exp()),
        ("matern32(L)", matern32(r)),
        (
            "matern52(L)",
            (1.0 + 5f64.sqrt() * r + 5.0 * r * r / 3.0) * (-(5f64.sqrt()) * r).exp(),
        ),
        ("matern(nu=1.5, L)", matern32(r)),
        ("gaussian(L)", (-0.26f64).exp()),
        (
            "powexp(power=1.3, L)",
            (-0.6f64.powf(1.3) - 0.4f64.powf(1.3)).exp(),
        ),
        ("rq(alpha=2, L)", 1.13f64.powi(-2)),
        ("periodic(period=1.7, L)", (-2.0 * sines).exp()),
        ("linear(variance=3, scaled=true)", -6.0),
        ("matern32(tensor=true, L)", matern32(0.6) * matern32(0.4)),
        (
            "matern32(variance=2, lengthscale=0.5, columns=[X2])",
            2.0 * matern32(1.6),
        ),
        (
            "gaussian(variance=2, lengthscale=1)",
            2.0 * (-0.365f64).exp(),
        ),
        (
            "constant(variance=3) + linear(variance=2) * matern12(L)",
            3.0 + 2.0 * 0.24 * 2.0 * (-r).exp(),
        ),
    ] {
        let doubled = text.contains("variance");
        let kernel = parse(&text.replace('L', "variance=2, lengthscale=[0.5, 2]"));
        let got = Model::new(kernel).prior(&points).unwrap().covariance()[[0, 1]];
        assert_relative_eq!(
            got,
            if doubled { want } else { 2.0 * want },
            max_relative = 1e-14
        );
    }
}

struct Faulty(&'static str);

impl Kernel for Faulty {
    fn name(&self) -> &str {
        "faulty"
    }

    fn covariance<'t>(&self, theta: &Theta<'t>, a: Matrix<'t>, b: Matrix<'t>) -> Matrix<'t> {
        let r2 = a.squared_distances(b, theta.vector("lengthscale"));
        match self.0 {
            "symmetry" => (-r2).exp() + 0.1 * a.differences(b, 0),
            "the diagonal" => (-r2).exp() * a.mean().exp(),
            "positive semi-definiteness" => (-r2.square()).exp(),
            _ => (-r2).map(f64::exp, |x| 1.01 * x.exp()),
        }
    }
}

#[test]
fn the_conformance_check_names_each_fault() {
    for fault in [
        "symmetry",
        "the diagonal",
        "positive semi-definiteness",
        "the gradient",
    ] {
        let error = kernel::check(Faulty(fault), 2).unwrap_err();
        assert!(
            matches!(error, Error::BadKernel { property, .. } if property == fault),
            "{error}"
        );
    }
}

/// Codes that differ by 1 have a correlation of 0.9, and others none, which no process can have.
struct Adjacent;

impl Kernel for Adjacent {
    fn name(&self) -> &str {
        "adjacent"
    }

    fn parameters(&self) -> Vec<ParameterSpec> {
        Vec::new()
    }

    fn covariance<'t>(&self, _: &Theta<'t>, a: Matrix<'t>, b: Matrix<'t>) -> Matrix<'t> {
        let correlation = |gap: f64| [1.0, 0.9].get(gap.abs() as usize).copied().unwrap_or(0.0);
        a.differences(b, 0).map(correlation, |_| 0.0)
    }
}

#[test]
fn the_check_on_a_users_points_finds_what_the_unit_cube_hides() {
    kernel::check(Adjacent, 1).unwrap();
    let codes = Data::new(array![[0.0], [1.0], [2.0], [1.0], [3.0]], normals(5, 0)).unwrap();
    let error = kernel::check_on(Adjacent, &codes).unwrap_err();
    assert!(
        matches!(
            error,
            Error::BadKernel {
                property: "positive semi-definiteness",
                ..
            }
        ),
        "{error}"
    );
    kernel::check_on(parse("matern12 + linear"), &codes).unwrap();
}

#[test]
fn a_printed_kernel_parses_back_to_the_same_parameters() {
    let data = wavy(12, 3, 0.1)
        .with_names(["x1", "x2", "a \"b\", [c]\\"], "y")
        .unwrap();
    for kernel in KERNELS
        .map(parse)
        .into_iter()
        .chain([kernel::rq().columns([&data.input_names()[2]])])
    {
        let problem = Model::new(kernel).bind(&data).unwrap();
        let again = Model::new(parse(&problem.kernel().to_string()))
            .bind(&data)
            .unwrap();
        assert_eq!(again.parameters().values(), problem.parameters().values());
        assert_eq!(again.value(&Ml).unwrap(), problem.value(&Ml).unwrap());
    }
}

#[test]
fn parameters_are_named_and_a_product_has_one_free_variance() {
    let model = Model::new(parse(
        "gaussian(lengthscale=1) * periodic(columns=x2) + linear",
    ));
    let free = |model: &Model| {
        let problem = model.bind(&wavy(9, 2, 0.1)).unwrap();
        problem
            .parameters()
            .iter()
            .filter(|p| !p.is_fixed())
            .map(|p| p.name().to_owned())
            .collect::<Vec<_>>()
            .join(" ")
    };
    assert_eq!(
        free(&model),
        "k1.variance k1.lengthscale k2.lengthscale[x2] k2.period k3.variance noise"
    );
    assert_eq!(
        free(&model.fix("k1.variance").fix("lengthscale")),
        "k2.variance k2.period k3.variance noise"
    );
}

/// White noise whose log standard deviation has the slope `tilt`, down to `lowest`.
struct Tilted {
    lowest: f64,
}

impl Kernel for Tilted {
    fn name(&self) -> &str {
        "tilted"
    }

    fn parameters(&self) -> Vec<ParameterSpec> {
        vec![ParameterSpec::real("tilt", 1.0, self.lowest, 5.0)]
    }

    fn covariance<'t>(&self, theta: &Theta<'t>, a: Matrix<'t>, b: Matrix<'t>) -> Matrix<'t> {
        let sd = |points: Matrix<'t>| (theta.scalar("tilt") * points.column(0)).exp();
        a.differences(b, 0).abs().select(0.0, sd(a).outer(sd(b)))
    }
}

#[test]
fn a_real_parameter_crosses_zero_and_keeps_its_bounds() {
    let x = design::latin_hypercube(300, 1, 0);
    let y = (-2.0 * &x.column(0)).exp() * normals(300, 0);
    let data = Data::new(x.clone(), y.clone()).unwrap();
    let fit = |lowest| {
        let model = Model::new(Tilted { lowest })
            .trend(Trend::Zero)
            .noise(krigrad_gp::Noise::None);
        model
            .fit_with(&data, Ml, &FitOptions::new().restarts(1))
            .unwrap()
    };
    // At the likelihood's optimum, z² does not covary with x.
    let tilt = fit(-5.0).parameters()["tilt"];
    let z2 = (y * (-tilt * &x.column(0)).exp()).pow2();
    assert_relative_eq!(
        z2.dot(&x.column(0)) / z2.sum(),
        x.mean().unwrap(),
        max_relative = 1e-4
    );
    assert!((tilt + 2.0).abs() < 0.5, "{tilt}");
    let held = fit(-1.0);
    assert!(held.parameters()["tilt"] == -1.0 && warned(&held, WarningKind::AtBound));
}

#[test]
fn mistakes_are_named() {
    let nested = format!("{}rq{}", "(".repeat(99), ")".repeat(99));
    for (text, want) in [
        ("matern52 + mattern", "unknown kernel `mattern`"),
        ("matern52(nu=2)", "no argument `nu`"),
        ("rq(alpha=1, alpha=2)", "twice"),
        (
            "rq(alpha=1",
            "expected `,` or `)`\n  rq(alpha=1\n            ^",
        ),
        ("rq(variance=-1)", "`variance` must be positive"),
        ("powexp(power=2.5)", "at most 2"),
        (
            "rq(lengthscale=[1, 2, 3])",
            "expected 2 value(s) of `lengthscale`",
        ),
        ("rq(columns=[x9])", "no input `x9`"),
        (&nested, "limit of 64"),
        (&["rq"; 40].join("+"), "limit is 32"),
    ] {
        let error = text
            .parse::<KernelExpr>()
            .and_then(|kernel| Model::new(kernel).bind(&wavy(9, 2, 0.1)))
            .unwrap_err();
        assert!(error.to_string().contains(want), "{text}: {error}");
    }
}

const KERNEL: &str = "(matern|rq|powexp|periodic|linear|constant)(\\(((variance|lengthscale|nu|alpha|period|power)=\
                      (0|1|2|1e-300|1e300|\\[1,1e-200\\]|\\[\\]),|tensor=true,|isotropic=(true|false),|columns=\\[(x1,|x2,){0,2}\\],){0,3}\\))?";

/// A value or a column that is refused by name, or values so extreme that the algebra fails.
fn is_about_values(error: &Error) -> bool {
    match error {
        Error::Invalid(message) | Error::LengthMismatch { what: message, .. } => {
            message.contains('`')
        }
        Error::NotPositiveDefinite { .. } | Error::NonFiniteCriterion(_) => true,
        _ => false,
    }
}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn no_kernel_text_panics(
        parts in prop::collection::vec((KERNEL, "[+*]"), 1..4),
        damage in prop::option::of((any::<usize>(), "[-()\\[\\],=\"\\\\é ]{0,3}")),
    ) {
        let mut text: String = parts.iter().map(|(kernel, sign)| format!("{sign}{kernel}")).collect::<String>()[1..].into();
        if let Some((at, junk)) = damage {
            text.insert_str(at % text.len(), &junk);
        }
        match text.parse::<KernelExpr>().map(|kernel| Model::new(kernel).at(&wavy(6, 2, 0.1), Ml)) {
            Ok(Ok(fit)) => prop_assert!(fit.value().is_finite()),
            Ok(Err(error)) => prop_assert!(is_about_values(&error), "{error:?}"),
            Err(Error::Syntax { position, .. }) => prop_assert!(position <= text.chars().count()),
            Err(other) => prop_assert!(false, "{other:?}"),
        }
    }
}
