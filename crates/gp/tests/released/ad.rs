//! Every released item of krigrad-ad, used as a program would use it.

use approx::assert_abs_diff_eq;
use krigrad_gp::ad::ndarray::{Array1, Array2, Axis, Ix1, array};
use krigrad_gp::ad::special::{normal_cdf, normal_log_cdf, normal_pdf, normal_quantile};
use krigrad_gp::ad::{
    Backward, Broadcast, Check, CheckError, Cholesky, Error, Forward, Gradients, LikelihoodTerms,
    Matrix, NonFinite, NonScalar, Op, Operand, Point, Rank, Scalar, Tape, Tensor, Value, Var,
    Variables, Vector, check, jacobian, value_and_grad,
};

fn definite() -> Array2<f64> {
    array![[2.0, 0.5, 0.2], [0.5, 1.5, 0.3], [0.2, 0.3, 1.0]]
}

fn shares() -> Array1<f64> {
    array![0.2, 0.45, 0.7]
}

#[test]
fn elementwise_ops() {
    let graph = check((shares(), 1.3), |_, (x, s)| {
        let unary = [
            x.square(),
            x.recip(),
            x.sqrt(),
            x.abs(),
            x.exp(),
            x.exp_m1(),
            x.ln(),
            x.ln_1p(),
            x.sin(),
            x.cos(),
            x.tanh(),
            x.softplus(),
            x.sigmoid(),
            x.erf(),
            x.erfc(),
            x.normal_pdf(),
            x.normal_cdf(),
            x.normal_log_cdf(),
            x.normal_quantile(),
            x.lgamma(),
            x.powi(3),
            x.map(f64::sinh, f64::cosh),
            x.matern12(),
            x.matern32(),
            x.matern52(),
            x.matern(s),
            x.matern(0.7),
            -x,
        ];
        let binary = [
            x + s,
            s - x,
            2.0 * x,
            x / s,
            1.0 / x,
            1.0 + x,
            1.0 - x,
            x.hadamard(x),
            x.pow(s),
            x.pow(2.0),
            x.max(0.5),
            x.min(s),
            (x - 0.5).select(x, 0.0),
        ];
        Ok(Var::concatenate(
            Axis(0),
            &[&unary[..], &binary[..]].concat(),
        ))
    });
    assert_eq!(graph, Ok(()));
}

#[test]
fn shapes_and_reductions() {
    let graph = check((definite(), shares()), |_, (a, x)| {
        let scalars = [
            x.sum(),
            x.mean(),
            x.log_sum_exp(),
            x.at(1),
            x.dot(x),
            a.trace(),
        ];
        let vectors = [
            a.sum_axis(Axis(0)),
            a.mean_axis(Axis(1)),
            a.log_sum_exp_axis(Axis(0)),
            a.row(0),
            a.column(1),
            a.diag(),
            a.reshape(9),
            a.matmul(x),
            x.matmul(a),
            x.slice(1..),
            x.gather(&[2, 2]),
        ];
        let matrices = [
            a.t(),
            a.slice(1.., ..2),
            a.gather(&[1]),
            a.add_diagonal(x),
            a.add_diagonal(1.0),
            a.lower_triangle(),
            a.upper_triangle(),
            a.matmul(a),
            x.outer(x),
            x.diag_matrix(),
        ];
        let mut parts = vectors.to_vec();
        parts.extend(scalars.map(|scalar| scalar.reshape(1)));
        parts.extend(matrices.map(|matrix| matrix.reshape(matrix.len())));
        Ok(Var::concatenate(Axis(0), &parts))
    });
    assert_eq!(graph, Ok(()));
}

#[test]
fn linear_algebra() {
    let graph = check((definite(), shares()), |_, (a, x)| {
        let cholesky: Cholesky = a.cholesky()?;
        let (values, vectors) = a.symmetric_eigen()?;
        let solved =
            cholesky.solve(x) + a.solve_lower(x)? + a.solve_upper(x)? + a.solve(x)? + values;
        let matrices = cholesky.factor() + cholesky.inverse() + a.inverse()? + vectors;
        Ok(matrices * solved + cholesky.log_det() + a.log_abs_det()?)
    });
    assert_eq!(graph, Ok(()));
}

#[test]
fn kriging_ops() {
    let graph = check((definite(), shares()), |tape, (k, y)| {
        let basis = tape.constant(Array2::ones((3, 1)));
        let moments = [
            k.loo(y)?,
            k.loo_with_trend(y, basis)?,
            k.k_fold(y, &[0, 1, 1])?,
            k.k_fold_with_trend(y, basis, &[0, 1, 1])?,
            k.loo_from_precision(y)?,
        ];
        let LikelihoodTerms {
            quadratic, log_det, ..
        } = k.likelihood_terms(y)?;
        let trend_log_det = k.likelihood_terms_with_trend(y, basis)?.trend_log_det;
        let parts = moments.map(|(mean, variance)| mean * variance);
        Ok(Var::concatenate(Axis(0), &parts) + quadratic + log_det + trend_log_det)
    });
    assert_eq!(graph, Ok(()));
}

#[test]
fn pairs_of_points() {
    let checker: Check = Check::default().seed(1).step(1e-4).tolerance(1e-6);
    let graph = checker
        .clone()
        .run((definite(), shares()), |_, (x, scales)| {
            let square = x.gram(scales, scales, |scales, a, b| {
                a.squared_distances(b, scales)
            });
            let cross = x.cross_gram(2.0 * x, scales, |scales, a, b| {
                a.differences(b, 1) * scales.at(0)
            });
            Ok(square + cross)
        });
    assert_eq!(graph, Ok(()));
}

/// Returns twice its first input and the sum of its second.
struct Double;

impl Op for Double {
    type Saved = usize;

    fn name(&self) -> &'static str {
        "double"
    }

    fn forward(&self, pass: &mut Forward) -> Result<usize, Error> {
        pass.require(pass.inputs() == 2, "two inputs");
        if pass.input(0).as_slice().is_empty() {
            return Err(Error::Other("it is empty".into()));
        }
        let _wanted: bool = pass.wants(0);
        pass.output(&pass.input(0).matrix() * 2.0);
        pass.output(pass.input(1).vector().sum());
        Ok(pass.input(1).shape()[0])
    }

    fn backward(&self, len: &usize, pass: &mut Backward) {
        assert_eq!(
            (pass.inputs(), pass.input(0).shape()),
            (2, pass.output(0).shape())
        );
        let mut doubled = pass.adjoint(0);
        doubled.matrix_mut().mapv_inplace(|entry| 2.0 * entry);
        pass.give(0, doubled);
        let spread = Tensor::filled(&[*len], pass.adjoint(1).scalar());
        if pass.wants(1) {
            pass.give(1, spread);
        }
    }
}

#[test]
fn a_users_op() {
    let graph = Check::new().run((definite(), shares()), |tape, inputs| {
        let (doubled, sum): (Matrix, Scalar) = tape.apply(Double, inputs)?;
        Ok(doubled * sum)
    });
    assert_eq!(graph, Ok(()));
}

#[test]
fn tensors() {
    let mut tensor = Tensor::scratch(&[2]);
    tensor.as_mut_slice().fill(1.0);
    tensor.vector_mut()[1] = 3.0;
    let tape = Tape::default();
    let shared: Vector = tape.shared(&tensor.clone());
    assert_eq!(shared.value(), array![1.0, 3.0]);
    assert_eq!(Tensor::from(2.0).scalar(), 2.0);
    assert_eq!(
        Tensor::from(definite().view()).matrix(),
        Tensor::from(definite()).matrix()
    );
    assert_eq!(
        format!("{tape:?} {shared:?} {:?}", shared.tensor()),
        "Tape(0 ops) Var([1, 3]) [1, 3]"
    );
}

#[test]
fn gradients() {
    let tape = Tape::new();
    let x = tape.var(&shares());
    let gradients: Gradients = (x * x.stop_gradient()).sum().backward();
    assert_eq!(gradients.wrt(x), shares());
    assert_eq!(
        x.square().backward_from(array![1.0, 0.0, 0.0]).wrt(x),
        array![0.4, 0.0, 0.0]
    );
    let again = x.tape().checkpoint(x, |_, x| Ok(3.0 * x.sum())).unwrap();
    assert_eq!(again.backward().wrt(x), array![3.0, 3.0, 3.0]);
    let matrix = tape.constant(definite().view());
    assert_eq!(
        (matrix.nrows(), matrix.ncols(), matrix.is_empty()),
        (3, 3, false)
    );

    let product = value_and_grad::<Vec<f64>>(vec![2.0, 5.0], |_, x| Ok(x[0] * x[1]));
    assert_eq!(product, Ok((10.0, vec![5.0, 2.0])));
    assert_eq!(jacobian(shares(), |_, x| Ok(x + 1.0)), Ok(Array2::eye(3)));
}

#[test]
fn closures_that_only_fail_or_use_the_question_mark_need_no_annotation() {
    let failed = value_and_grad(1.0, |_, _| Err(Error::Other("no".into())));
    assert_eq!(failed.unwrap_err().to_string(), "no");
    let (value, _) = value_and_grad(definite(), |_, a| Ok(a.cholesky()?.factor().trace())).unwrap();
    assert!(value > 0.0);
}

#[test]
fn failures() {
    let tape = Tape::new();
    let zero = tape.constant(Array2::zeros((2, 2)));
    let y = tape.constant(array![1.0, 2.0]);
    let identity = tape.constant(Array2::eye(2));
    assert!(matches!(
        zero.cholesky(),
        Err(Error::NotPositiveDefinite { pivot: 0 })
    ));
    assert!(matches!(zero.inverse(), Err(Error::Singular { pivot: 0 })));
    assert!(matches!(
        identity.loo_with_trend(y, zero),
        Err(Error::CollinearTrend { column: 0 })
    ));
    assert!(matches!(
        identity.loo_with_trend(y, identity),
        Err(Error::TrendNeedsRow { row: 0 })
    ));

    let NonFinite {
        op, in_gradient, ..
    } = tape.var(-1.0).ln().find_non_finite().unwrap();
    assert_eq!((op, in_gradient), ("ln", false));
    let wrong = check(1.0, |_, x| Ok(x.map(f64::sin, f64::sin)));
    let Err(CheckError::Mismatch {
        input,
        entry,
        adjoint,
        differences,
        ..
    }) = wrong
    else {
        panic!("{wrong:?}")
    };
    assert_eq!((input, entry), (0, Some(0)));
    assert_abs_diff_eq!(adjoint / differences, 1f64.tan(), epsilon = 1e-9);
    let singular = check(-definite(), |_, a| Ok(a.cholesky()?.log_det()));
    assert!(matches!(singular, Err(CheckError::Failed(_))));
}

#[test]
fn generic_code() {
    fn put<V: Value>(tape: &Tape, value: V) -> Var<'_, V::Rank> {
        tape.var(value)
    }
    fn add<'t, R: Broadcast<S>, S: Rank>(
        a: Var<'t, R>,
        b: Var<'t, S>,
    ) -> Var<'t, <R as Broadcast<S>>::Output> {
        a + b
    }
    fn scale<'t, B: Operand<'t, Ix1>>(a: Vector<'t>, b: B) -> Var<'t, B::Output> {
        a * b
    }
    fn first<R: NonScalar>(x: Var<'_, R>) -> R::Owned {
        x.gather(&[0]).value()
    }
    fn accepts<'t, I: Variables<'t, Point: Point>>(_: I) {}

    let tape = Tape::new();
    let x = put(&tape, shares());
    accepts((x, x, x, x, x, x));
    assert_eq!(first(scale(add(x, put(&tape, 0.8)), 2.0)), array![2.0]);
}

#[test]
fn special_functions() {
    assert_abs_diff_eq!(normal_cdf(normal_quantile(0.3)), 0.3, epsilon = 1e-15);
    assert_abs_diff_eq!(normal_log_cdf(0.0), 0.5f64.ln(), epsilon = 1e-15);
    assert_abs_diff_eq!(
        normal_pdf(0.0).powi(-2),
        std::f64::consts::TAU,
        epsilon = 1e-14
    );
}
