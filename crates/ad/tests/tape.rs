//! The tape's own behaviour, the checker's, and random graphs.

use krigrad_ad::ndarray::{Array1, Array2, Axis, array};
use krigrad_ad::*;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

/// x ↦ (2x, x²), with a choice of mistakes.
#[derive(Clone, Copy, PartialEq)]
enum Pair {
    Right,
    SlightlyWrong,
    SilentlyZero,
    NotANumber,
    ForgetsAnOutput,
}

impl Op for Pair {
    type Saved = ();

    fn forward(&self, pass: &mut Forward) -> Result<(), Error> {
        let x = pass.input(0).vector();
        pass.output(&x * 2.0);
        pass.output(x.pow2());
        Ok(())
    }

    fn backward(&self, _: &(), pass: &mut Backward) {
        let first = &pass.adjoint(0).vector() * 2.0;
        let whole = &first + 2.0 * &pass.adjoint(1).vector() * pass.input(0).vector();
        match self {
            Self::Right => pass.give(0, whole),
            Self::SlightlyWrong => pass.give(0, whole * 1.00001),
            Self::SilentlyZero => {}
            Self::NotANumber => pass.give(0, whole * f64::NAN),
            Self::ForgetsAnOutput => pass.give(0, first),
        }
    }
}

#[test]
fn the_checker_passes_a_right_adjoint_and_catches_wrong_ones_at_any_scale() {
    for op in [
        Pair::Right,
        Pair::SlightlyWrong,
        Pair::SilentlyZero,
        Pair::NotANumber,
        Pair::ForgetsAnOutput,
    ] {
        for (len, scale) in [(3, 1.0), (3, 1e-12), (3, 1e12), (400, 1.0)] {
            let outcome = check(Array1::linspace(1.0, 2.0, len) * scale, |tape, x| {
                let (double, square): (Vector, Vector) = tape.apply(op, x)?;
                Ok(double + square / scale)
            });
            assert_eq!(outcome.is_ok(), op == Pair::Right, "{outcome:?}");
        }
    }
}

#[test]
fn a_derivative_that_would_be_silently_zero_is_refused() {
    let ask = |pick: for<'t> fn(Scalar<'t>, Scalar<'t>) -> Scalar<'t>| {
        let tape = Tape::new();
        let x = tape.var(2.0);
        let c = tape.constant(3.0);
        let asked = pick(x, c);
        (asked * x).backward().wrt(asked)
    };
    assert_eq!(ask(|x, _| x), 4.0);
    assert!(std::panic::catch_unwind(|| ask(|_, c| c)).is_err());
    assert!(std::panic::catch_unwind(|| ask(|x, c| x * c)).is_err());
}

#[test]
fn stop_gradient_and_unused_variables_give_zeros() {
    let tape = Tape::new();
    let x = tape.var(3.0);
    let unused = tape.var(array![1.0, 2.0]);
    let gradients = (x * x.stop_gradient()).backward();
    assert_eq!(
        (gradients.wrt(x), gradients.wrt(unused)),
        (3.0, array![0.0, 0.0])
    );
}

#[test]
#[should_panic(expected = "add needs shapes that broadcast, got [2] and [3]")]
fn a_wrong_shape_panics_with_both_shapes() {
    let tape = Tape::new();
    let _ = tape.var(array![1.0, 2.0]) + tape.var(array![1.0, 2.0, 3.0]);
}

#[test]
#[should_panic(expected = "variables of two tapes")]
fn two_tapes_panic() {
    let first = Tape::new();
    let second = Tape::new();
    let _ = first.var(1.0) * second.var(1.0);
}

#[test]
fn a_chain_of_a_million_ops_runs_and_drops() {
    let tape = Tape::new();
    let x = tape.var(0.5);
    let sum = (0..1_000_000).fold(x, |sum, _| sum + x);
    assert_eq!(sum.backward().wrt(x), 1_000_001.0);
}

#[test]
fn a_checkpoint_changes_no_gradient() {
    fn inner<'t>(_: &'t Tape, (a, x): (Matrix<'t>, Vector<'t>)) -> Result<Vector<'t>, Error> {
        Ok(a.cholesky()?.solve(x.exp()).sin())
    }
    let point = || (array![[2.0, 0.3], [0.3, 1.0]], array![0.2, -0.4]);
    let plain = value_and_grad(point(), |tape, vars| Ok(inner(tape, vars)?.dot(vars.1))).unwrap();
    assert_eq!(
        value_and_grad(point(), |tape, vars| Ok(tape
            .checkpoint(vars, inner)?
            .dot(vars.1)))
        .unwrap(),
        plain
    );
    check(point(), |tape, vars| tape.checkpoint(vars, inner)).unwrap();
}

#[test]
fn the_jacobian_of_a_linear_map_is_its_matrix() {
    let a = array![[1.0, 2.0, 3.0], [4.0, 5.0, 6.0]];
    assert_eq!(
        jacobian(array![0.1, 0.2, 0.3], |tape, x| Ok(tape
            .constant(&a)
            .matmul(x)))
        .unwrap(),
        a
    );
}

#[test]
fn non_finite_results_are_traced_to_their_op() {
    let tape = Tape::new();
    let x = tape.var(array![0.0, 4.0]);
    let blame = |result: Vector| {
        result
            .sum()
            .find_non_finite()
            .map(|found| (found.op, found.in_gradient))
    };
    assert_eq!(blame(x.select(x.ln(), 0.0)), None);
    assert_eq!(
        blame(x.select(x.ln(), 0.0) + (1.0 / x).sin()),
        Some(("div", false))
    );
    assert_eq!(
        blame(x.select(x.ln(), 0.0) + (2.0 * x).sqrt().exp()),
        Some(("sqrt", true))
    );
    assert_eq!(blame(x + f64::NAN), Some(("input", false)));
}

/// One more 3×3 node from two earlier ones. Every step is smooth and keeps entries of order one.
fn grow<'t>(step: u8, a: Matrix<'t>, b: Matrix<'t>) -> Result<Matrix<'t>, Error> {
    let definite = || a.matmul(a.t()).add_diagonal(1.0);
    Ok(match step {
        0 => a + b,
        1 => (a * b).tanh(),
        2 => a / (1.0 + b.square()),
        3 => a.matmul(b).sin(),
        4 => a.t() - b.row(1),
        5 => a.softplus().pow(b.sigmoid()),
        6 => definite().cholesky()?.solve(b),
        7 => definite().cholesky()?.factor().solve_lower(b)?,
        8 => b * definite().log_abs_det()?.cos(),
        9 => definite()
            .loo(b.diag())
            .map(|(mean, variance)| mean.outer(variance.recip()))?,
        10 => a.gather(&[2, 2, 0]).normal_cdf() * b.log_sum_exp_axis(Axis(1)),
        11 => a
            .squared_distances(b + 9.0, b.diag().exp() + 9.0)
            .matern52(),
        12 => {
            definite()
                .k_fold_with_trend(b.row(0), a.slice(.., ..1).exp(), &[0, 1, 0])?
                .0
                .tanh()
                + b
        }
        13 => b * definite().likelihood_terms(b.diag())?.quadratic.sin(),
        14 => a.gram(b.diag().softplus() + 1.0, b.row(0), |theta, a, b| {
            (a.squared_distances(b, theta) + 0.1).matern(theta.at(0))
        }),
        _ => a.tape().checkpoint((a, b), |_, (a, b)| Ok((a - b).erf()))?,
    })
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 200, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn random_graphs_agree_with_finite_differences(
        entries in prop::collection::vec(-1.0..1.0, 18),
        steps in prop::collection::vec((0..16u8, any::<usize>(), any::<usize>()), 1..10),
    ) {
        let point: Vec<_> = entries.chunks(9).map(|part| Array2::from_shape_vec((3, 3), part.to_vec()).unwrap()).collect();
        let outcome = Check::new().second_order().tolerance(1e-5).run(point, |_, mut nodes| {
            for &(step, a, b) in &steps {
                nodes.push(grow(step, nodes[a % nodes.len()], nodes[b % nodes.len()])?);
            }
            Ok(Var::concatenate(Axis(0), &nodes))
        });
        prop_assert!(outcome.is_ok(), "{outcome:?}");
    }
}
