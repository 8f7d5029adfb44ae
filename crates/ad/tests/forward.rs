//! Forward mode and higher derivatives, against closed forms and mpmath; and what happens without a right tangent.

use approx::{assert_abs_diff_eq, assert_relative_eq};
use krigrad_ad::ndarray::{Array1, Array2, array};
use krigrad_ad::*;
use std::cell::Cell;
use std::rc::Rc;

#[test]
fn the_hessian_of_a_log_determinant_is_minus_a_kronecker_product() {
    let a = array![[2.0, 0.5], [0.5, 1.0]];
    let b = array![[1.0, -0.5], [-0.5, 2.0]] / 1.75;
    let want = Array2::from_shape_fn((4, 4), |(i, j)| -b[[i % 2, j / 2]] * b[[j % 2, i / 2]]);
    assert_abs_diff_eq!(
        hessian(a, |_, a| a.log_abs_det()).unwrap(),
        want,
        epsilon = 1e-14
    );
}

/// x, then the second and third derivatives of ln Γ there, from mpmath.
#[test]
fn derivatives_nest() {
    for [at, second, third] in [
        [0.3, 12.245364546107732, -75.27253658872604],
        [2.5, 0.49035775610023485, -0.2362040516417274],
        [41.0, 0.024690103841291028, -0.0006095702718352986],
        [-1.7, 14.632201633884014, -69.0345495501142],
    ] {
        let tape = Tape::new();
        let x = tape.var(at);
        let one = tape.constant(1.0);
        let curvature = x.lgamma().jvp(x, one).unwrap().jvp(x, one).unwrap();
        assert_relative_eq!(curvature.value(), second, max_relative = 1e-13);
        assert_relative_eq!(curvature.backward().wrt(x), third, max_relative = 1e-13);
    }
}

#[test]
fn the_fused_ops_have_third_derivatives() {
    let point = (
        array![[0.1, 0.5], [0.4, 0.2], [0.9, 0.7], [0.3, 0.8]],
        array![0.6, 0.9],
    );
    let outcome = Check::new().second_order().run(point, |tape, (x, theta)| {
        // A variable of its own, which is worth nothing, gives the first direction.
        let step = tape.var(0.0);
        let k = (x + step * x.cos()).gram(
            theta + step,
            tape.constant(Array1::from_elem(4, 0.1)),
            |theta, a, b| (-a.squared_distances(b, theta)).exp(),
        );
        let y = x.column(0).sin();
        let basis = x.slice(.., 1..);
        let (mean, variance) = k.loo_with_trend(y, basis)?;
        let (fold_mean, _) = k.k_fold_with_trend(y, basis, &[0, 1, 0, 1])?;
        (mean * variance + fold_mean).jvp(step, tape.constant(1.0))
    });
    outcome.unwrap();
}

/// r² and ν, then the second derivatives in r², in both and in ν, from mpmath.
#[test]
fn the_second_derivatives_of_the_matern_profile() {
    for [r2, nu, in_r2, mixed, in_nu] in [
        [
            1e-6,
            0.4,
            842405300.6523937,
            14494.90653917458,
            -0.5950804361332467,
        ],
        [
            0.02,
            1.2,
            14.388358269382008,
            1.2214404170520654,
            -0.10345184316268763,
        ],
        [
            0.7,
            2.0,
            0.34237255820184587,
            -0.014599071153883177,
            -0.03674734816423335,
        ],
        [
            3.0,
            7.5,
            0.05175300109447112,
            -0.0013486979928478938,
            -0.0001772673489114245,
        ],
        [
            40.0,
            30.0,
            8.61274170572696e-09,
            1.6266278304764253e-09,
            6.257482316216809e-10,
        ],
        // At 0 the profile is 1 − νr²/2(ν − 1) + ν²r⁴/8(ν − 1)(ν − 2) + ….
        [0.0, 3.0, 9.0 / 8.0, 1.0 / 8.0, 0.0],
    ] {
        let got = hessian(array![r2, nu], |_, at| Ok(at.at(0).matern(at.at(1)))).unwrap();
        assert_relative_eq!(
            got,
            array![[in_r2, mixed], [mixed, in_nu]],
            epsilon = 0.0,
            max_relative = 1e-10
        );
    }
}

type Profile = for<'t> fn(Matrix<'t>, Scalar<'t>) -> Matrix<'t>;

#[test]
fn replicated_rows_have_second_derivatives() {
    let x = array![[0.3, 0.4], [0.3, 0.4], [0.3, 0.9]];
    let profiles: [Profile; 6] = [
        |r2, _| r2.matern12(),
        |r2, _| r2.matern32(),
        |r2, _| r2.matern52(),
        |r2, nu| r2.matern(nu),
        |r2, _| (-r2.sqrt()).exp(),
        |r2, power| (-r2.pow(power)).exp(),
    ];
    for profile in profiles {
        let outcome =
            Check::new()
                .second_order()
                .run((array![1.0, 2.0], 0.6), |tape, (scales, shape)| {
                    let x = tape.constant(&x);
                    Ok(profile(x.squared_distances(x, scales), shape))
                });
        outcome.unwrap();
    }
    // Two points that coincide and may part: the profile is 1 − 5d²/6 + ….
    let parting = hessian(array![[0.3]], |tape, a| {
        Ok(
            a.squared_distances(tape.constant(array![[0.3]]), tape.constant(array![1.0]))
                .matern52()
                .sum(),
        )
    });
    assert_abs_diff_eq!(parting.unwrap()[[0, 0]], -5.0 / 3.0, epsilon = 1e-15);
}

/// x², with a choice of tangents, and a count of its backward passes.
#[derive(Clone)]
struct Square {
    rule: Rule,
    sweeps: Rc<Cell<usize>>,
}

#[derive(Clone, Copy)]
enum Rule {
    Right,
    Wrong,
    /// Its slope is a constant on the tape.
    Frozen,
}

impl Square {
    fn new(rule: Rule) -> Self {
        Self {
            rule,
            sweeps: Rc::default(),
        }
    }
}

impl Op for Square {
    type Saved = ();

    fn forward(&self, pass: &mut Forward) -> Result<(), Error> {
        pass.output(pass.input(0).vector().pow2());
        Ok(())
    }

    fn backward(&self, _: &(), pass: &mut Backward) {
        self.sweeps.set(self.sweeps.get() + 1);
        let adjoint = 2.0 * &pass.adjoint(0).vector() * pass.input(0).vector();
        pass.give(0, adjoint);
    }

    fn tangent(&self, _: &(), pass: &mut Tangent) -> Result<(), Error> {
        let x: Vector = pass.input(0);
        let dx: Vector = pass.tangent(0);
        let slope = match self.rule {
            Rule::Right => 2.0 * x,
            Rule::Wrong => 2.001 * x,
            Rule::Frozen => 2.0 * x.stop_gradient(),
        };
        pass.give(0, slope * dx);
        Ok(())
    }
}

#[test]
fn the_checker_finds_a_wrong_tangent_and_a_frozen_one() {
    let run = |check: Check, rule| {
        check.run(array![0.5], |tape, x| {
            tape.apply::<_, Vector>(Square::new(rule), x)
        })
    };
    assert_eq!(run(Check::new().second_order(), Rule::Right), Ok(()));
    assert!(matches!(
        run(Check::new(), Rule::Wrong),
        Err(CheckError::TangentMismatch { .. })
    ));
    assert_eq!(run(Check::new(), Rule::Frozen), Ok(()));
    let frozen = run(Check::new().second_order(), Rule::Frozen);
    assert!(matches!(
        frozen,
        Err(CheckError::SecondOrderMismatch { .. })
    ));
}

#[test]
fn an_op_without_a_tangent_is_named_wherever_it_is_and_only_if_it_matters() {
    let tape = Tape::new();
    let x = tape.var(array![0.5, 1.0]);
    let along = tape.constant(array![1.0, 1.0]);
    let rows = tape.constant(Array2::eye(2));
    for result in [
        x.map(f64::sin, f64::cos),
        tape.checkpoint(x, |_, x| Ok(x.map(f64::sin, f64::cos)))
            .unwrap(),
        rows.gram(x, x, |x, a, b| {
            a.squared_distances(b, x).map(f64::sin, f64::cos)
        })
        .diag(),
    ] {
        assert!(matches!(
            result.jvp(x, along),
            Err(Error::NoTangent { op: "map", .. })
        ));
    }
    assert_eq!(x.square().jvp(x, along).unwrap().value(), array![1.0, 2.0]);
}

#[test]
fn a_tall_jacobian_takes_forward_passes_if_it_can() {
    let weights = Array1::linspace(1.0, 9.0, 9);
    let want = (weights.pow2() * 6.0).insert_axis(ndarray::Axis(1));
    let square = Square::new(Rule::Right);
    let forward = jacobian(3.0, |tape, x| {
        tape.apply::<_, Vector>(square.clone(), x * &weights)
    });
    assert_eq!((forward.unwrap(), square.sweeps.get()), (want.clone(), 0));
    let backward = jacobian(3.0, |_, x| Ok((x * &weights).map(|x| x * x, |x| 2.0 * x)));
    assert_eq!(backward.unwrap(), want);
}
