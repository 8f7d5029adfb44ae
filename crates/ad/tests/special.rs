//! Special functions against mpmath, and the SIMD functions against the standard library's.

use krigrad_ad::ndarray::{Array1, array};
use krigrad_ad::{Scalar, Tape, Vector, value_and_grad};

fn reference() -> impl Iterator<Item = (&'static str, Vec<f64>)> {
    include_str!("data/reference.txt").lines().map(|line| {
        let (name, numbers) = line.split_once(' ').unwrap();
        (
            name,
            numbers
                .split(' ')
                .map(|number| number.parse().unwrap())
                .collect(),
        )
    })
}

fn relative(got: f64, want: f64) -> f64 {
    if got == want {
        0.0
    } else {
        ((got - want) / want).abs()
    }
}

fn named<'t>(name: &str, x: Scalar<'t>) -> Scalar<'t> {
    match name {
        "erf" => x.erf(),
        "erfc" => x.erfc(),
        "normal_pdf" => x.normal_pdf(),
        "normal_cdf" => x.normal_cdf(),
        "normal_log_cdf" => x.normal_log_cdf(),
        "normal_quantile" => x.normal_quantile(),
        "lgamma" => x.lgamma(),
        "softplus" => x.softplus(),
        "sigmoid" => x.sigmoid(),
        "tanh" => x.tanh(),
        "exp_m1" => x.exp_m1(),
        "ln_1p" => x.ln_1p(),
        _ => panic!("{name}"),
    }
}

#[test]
fn special_functions_keep_their_relative_accuracy_in_the_tails() {
    let rows: Vec<_> = reference().filter(|(name, _)| *name != "matern").collect();
    assert!(rows.len() > 100);
    for (name, row) in rows {
        let (value, slope) = value_and_grad(row[0], |_, x| Ok(named(name, x))).unwrap();
        assert!(
            relative(value, row[1]) < 5e-15,
            "{name}({}) = {value}, not {}",
            row[0],
            row[1]
        );
        // The quantile's slope magnifies the rounding of its value by x².
        let tolerance = if name == "normal_quantile" {
            5e-13
        } else {
            5e-15
        };
        assert!(
            relative(slope, row[2]) < tolerance,
            "{name}'({}) = {slope}, not {}",
            row[0],
            row[2]
        );
    }
}

#[test]
fn matern_agrees_with_mpmath() {
    let mut worst = [0.0f64; 4];
    for (_, row) in reference().filter(|(name, _)| *name == "matern") {
        let (value, (in_r2, in_nu)) =
            value_and_grad((row[0], row[1]), |_, (r2, nu)| Ok(r2.matern(nu))).unwrap();
        let errors = [
            (value - row[2]).abs(),
            relative(value, row[2]),
            relative(in_r2, row[3]),
            (in_nu - row[4]).abs(),
        ];
        assert!(errors.iter().all(|error| error.is_finite()), "{row:?}");
        worst = std::array::from_fn(|i| worst[i].max(errors[i]));
    }
    println!("value, relative value, relative slope in r2, slope in nu: {worst:?}");
    assert!(
        worst[0] > 0.0
            && worst[0] < 1e-14
            && worst[1] < 1e-12
            && worst[2] < 1e-11
            && worst[3] < 1e-11,
        "{worst:?}"
    );
}

#[test]
fn matern_meets_its_closed_forms_in_every_piece_and_beyond_the_table() {
    let r2 = Array1::from_iter((-900..400).map(|k| 2f64.powf(f64::from(k) / 10.3)).chain([
        0.0,
        1e-310,
        f64::INFINITY,
    ]));
    type Profile = fn(Vector) -> Vector;
    let closed: [(f64, Profile); 3] = [
        (0.5, |r2| r2.matern12()),
        (1.5, |r2| r2.matern32()),
        (2.5, |r2| r2.matern52()),
    ];
    for (nu, profile) in closed {
        let tape = Tape::new();
        let x = tape.var(&r2);
        let general = x.matern(nu);
        let special = profile(x);
        let slopes = [general, special].map(|y| y.sum().backward().wrt(x));
        for (i, (got, want)) in general.value().into_iter().zip(special.value()).enumerate() {
            assert!(
                (got - want).abs() <= 1e-12 * want + 1e-300,
                "nu {nu}, r2 {}: {got} {want}",
                r2[i]
            );
            let close = (slopes[0][i] - slopes[1][i]).abs() <= 1e-11 * slopes[1][i].abs() + 1e-300;
            assert!(
                close || r2[i] == 1e-310,
                "nu {nu}, r2 {}: {} {}",
                r2[i],
                slopes[0][i],
                slopes[1][i]
            );
        }
    }
}

#[test]
fn profiles_pass_nan_on() {
    let tape = Tape::new();
    let bad = tape.var(array![f64::NAN, -1.0]);
    for result in [
        bad.matern12(),
        bad.matern32(),
        bad.matern52(),
        bad.matern(1.7),
        tape.var(array![1.0]).matern(-1.0),
    ] {
        assert!(
            result.value().iter().all(|value| value.is_nan()),
            "{result:?}"
        );
    }
}

/// Every binade of both signs, a dense sweep of exp's range and of the neighbourhood of 1, and the special values.
fn whole_range() -> Array1<f64> {
    let binades = (0..u64::MAX)
        .step_by(0x0000_a3d7_0a3d_70a3)
        .map(f64::from_bits);
    let dense = (-760_000..720_000)
        .step_by(7)
        .map(|k| f64::from(k) / 1000.3);
    let near_one = (-2000..2000).map(|k| 1.0 + f64::from(k).powi(5) * 2e-17);
    let edges = [
        0.0,
        -0.0,
        5e-324,
        f64::MIN_POSITIVE,
        f64::MAX,
        f64::MIN,
        709.782712893384,
        709.7827128933841,
        -745.13,
    ];
    binades
        .chain(dense)
        .chain(near_one)
        .chain(edges)
        .chain([f64::NAN, f64::INFINITY, f64::NEG_INFINITY])
        .collect()
}

#[test]
fn simd_functions_are_within_one_ulp_of_the_scalar_ones_everywhere() {
    let tape = Tape::new();
    let xs = whole_range();
    let x = tape.constant(&xs);
    let scalar: [fn(f64) -> f64; 3] = [f64::exp, f64::ln, f64::sqrt];
    for (simd, scalar) in [x.exp(), x.ln(), x.sqrt()].into_iter().zip(scalar) {
        for (&x, got) in xs.iter().zip(simd.value()) {
            let want = scalar(x);
            let close =
                got.is_finite() == want.is_finite() && got.to_bits().abs_diff(want.to_bits()) <= 1;
            assert!(
                if want.is_nan() { got.is_nan() } else { close },
                "at {x:e}: {got:e}, not {want:e}"
            );
        }
    }
}
