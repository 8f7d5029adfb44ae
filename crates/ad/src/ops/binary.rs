//! Elementwise functions of two variables, with broadcasting. An adjoint is summed over the axes that were broadcast.

use crate::simd::{self, chain};
use crate::var::AnyVar;
use crate::{Backward, Error, Forward, Op, Operand, Rank, Tensor, Var};

/// The name, the value and its two partial derivatives. All are functions, so recording the op allocates nothing.
struct Binary<N, F, A, B> {
    name: N,
    value: F,
    slope_in_a: A,
    slope_in_b: B,
}

impl<N, F, A, B> Op for Binary<N, F, A, B>
where
    N: Fn() -> &'static str + 'static,
    F: Fn(f64, f64) -> f64 + 'static,
    A: Fn(f64, f64) -> f64 + 'static,
    B: Fn(f64, f64) -> f64 + 'static,
{
    type Saved = ();

    fn name(&self) -> &'static str {
        (self.name)()
    }

    fn forward(&self, pass: &mut Forward) -> Result<(), Error> {
        let a = pass.input(0);
        let b = pass.input(1);
        if a.shape().is_empty() && b.shape().is_empty() {
            pass.output((self.value)(a.as_slice()[0], b.as_slice()[0]));
            return Ok(());
        }
        let pairs = [0, 1].map(|axis| (a.dims()[axis], b.dims()[axis]));
        pass.require(
            pairs.iter().all(|&(m, n)| m == n || m == 1 || n == 1),
            "shapes that broadcast",
        );
        let dims = pairs.map(|(m, n)| if m == 1 { n } else { m });
        let rank = a.shape().len().max(b.shape().len());
        let mut result = Tensor::scratch(&dims[2 - rank..]);
        update(&mut result, a, b, |_, a, b| (self.value)(a, b));
        pass.output(result);
        Ok(())
    }

    fn backward(&self, _: &(), pass: &mut Backward) {
        let a = pass.input(0);
        let b = pass.input(1);
        let adjoint = pass.adjoint(0);
        if adjoint.shape().is_empty() {
            let [a, b, adjoint] = [a, b, &adjoint].map(|scalar| scalar.as_slice()[0]);
            pass.give(0, chain(adjoint, (self.slope_in_a)(a, b)));
            pass.give(1, chain(adjoint, (self.slope_in_b)(a, b)));
            return;
        }
        // An adjoint with one taker is changed in place.
        let (left, right) = match (pass.wants(0), pass.wants(1)) {
            (true, true) => (Some(adjoint.clone()), Some(adjoint)),
            (true, false) => (Some(adjoint), None),
            (false, _) => (None, Some(adjoint)),
        };
        if let Some(mut adjoint) = left {
            update(&mut adjoint, a, b, |adjoint, a, b| {
                chain(adjoint, (self.slope_in_a)(a, b))
            });
            pass.give(0, unbroadcast(adjoint, a));
        }
        if let Some(mut adjoint) = right {
            update(&mut adjoint, a, b, |adjoint, a, b| {
                chain(adjoint, (self.slope_in_b)(a, b))
            });
            pass.give(1, unbroadcast(adjoint, b));
        }
    }
}

/// out = f(out, a, b), with `a` and `b` broadcast to the shape of `out`.
#[inline(always)]
fn update(out: &mut Tensor, a: &Tensor, b: &Tensor, f: impl Fn(f64, f64, f64) -> f64) {
    let dims = out.dims();
    let out = out.as_mut_slice();
    if out.is_empty() {
        return;
    }
    // Unless a row or a column is broadcast, everything is one long row.
    let flat = [a, b]
        .iter()
        .all(|operand| operand.dims() == dims || operand.dims() == [1, 1]);
    let width = if flat { out.len() } else { dims[1] };
    simd::dispatch(
        #[inline(always)]
        || {
            for (i, out) in out.chunks_exact_mut(width).enumerate() {
                let [a, b] = [a, b].map(|operand| match operand.dims() {
                    [rows, columns] if rows > 1 && !flat => {
                        &operand.as_slice()[i * columns..][..columns]
                    }
                    _ => operand.as_slice(),
                });
                match (a, b) {
                    (&[a], _) if width > 1 => out
                        .iter_mut()
                        .zip(b)
                        .for_each(|(out, &b)| *out = f(*out, a, b)),
                    (_, &[b]) if width > 1 => out
                        .iter_mut()
                        .zip(a)
                        .for_each(|(out, &a)| *out = f(*out, a, b)),
                    _ => out
                        .iter_mut()
                        .zip(a)
                        .zip(b)
                        .for_each(|((out, &a), &b)| *out = f(*out, a, b)),
                }
            }
        },
    );
}

/// Sums `full` over the axes along which `like` was broadcast.
#[inline]
pub(super) fn unbroadcast(full: Tensor, like: &Tensor) -> Tensor {
    if full.dims() == like.dims() {
        return full.reshaped(like.shape());
    }
    let mut sums = Tensor::filled(like.shape(), 0.0);
    let rows = full.as_slice().chunks_exact(full.dims()[1].max(1));
    let out = sums.as_mut_slice();
    match like.dims() {
        [1, 1] => out[0] = simd::sum(full.as_slice()),
        [1, _] => rows.for_each(|row| simd::add(out, row)),
        _ => out
            .iter_mut()
            .zip(rows)
            .for_each(|(sum, row)| *sum = simd::sum(row)),
    }
    sums
}

/// Functions from lines of the form `name: |a, b| value, ∂/∂a, ∂/∂b;`.
macro_rules! binary {
    ($($name:ident: |$a:ident, $b:ident| $value:expr, $da:expr, $db:expr;)*) => {$(
        #[track_caller]
        #[allow(unused_variables, reason = "a partial derivative may not need both arguments")]
        pub(super) fn $name<'t>(a: AnyVar<'t>, b: AnyVar<'t>) -> AnyVar<'t> {
            let op = Binary {
                name: || stringify!($name),
                value: |$a: f64, $b: f64| $value,
                slope_in_a: |$a: f64, $b: f64| $da,
                slope_in_b: |$a: f64, $b: f64| $db,
            };
            a.tape.apply_one(op, &[a, b])
        }
    )*};
}

/// 1 if a > b, 0 if a < b, and a half at a tie.
#[inline(always)]
fn share(a: f64, b: f64) -> f64 {
    if a == b { 0.5 } else { f64::from(a > b) }
}

binary! {
    add: |a, b| a + b, 1.0, 1.0;
    sub: |a, b| a - b, 1.0, -1.0;
    mul: |a, b| a * b, b, a;
    div: |a, b| a / b, 1.0 / b, -(a / b) / b;
    pow: |a, b| a.powf(b), chain(b, a.powf(b - 1.0)), chain(a.powf(b), a.ln());
    max: |a, b| if a > b || a.is_nan() { a } else { b }, share(a, b), share(b, a);
    min: |a, b| if a < b || a.is_nan() { a } else { b }, share(b, a), share(a, b);
    select: |test, x| if test > 0.0 { x } else { 0.0 }, 0.0, f64::from(test > 0.0);
    select_else: |test, x| if test > 0.0 { 0.0 } else if test <= 0.0 { x } else { test }, 0.0, f64::from(test <= 0.0);
}

impl<'t, R: Rank> Var<'t, R> {
    /// The elementwise product, which `*` also gives.
    #[track_caller]
    pub fn hadamard<B: Operand<'t, R>>(self, other: B) -> Var<'t, B::Output> {
        mul(self.any, other.on(self.tape())).typed()
    }

    /// `self` to a constant or variable power. A negative base needs a constant, whole exponent.
    #[track_caller]
    pub fn pow<B: Operand<'t, R>>(self, exponent: B) -> Var<'t, B::Output> {
        pow(self.any, exponent.on(self.tape())).typed()
    }

    /// The larger of each pair, or NaN if either is. At a tie each gets half of the adjoint.
    #[track_caller]
    pub fn max<B: Operand<'t, R>>(self, other: B) -> Var<'t, B::Output> {
        max(self.any, other.on(self.tape())).typed()
    }

    /// The smaller of each pair, or NaN if either is. At a tie each gets half of the adjoint.
    #[track_caller]
    pub fn min<B: Operand<'t, R>>(self, other: B) -> Var<'t, B::Output> {
        min(self.any, other.on(self.tape())).typed()
    }

    /// `positive` where `self > 0`, else `otherwise`. The branch not taken may be NaN: nothing of it leaks.
    ///
    /// ```
    /// use krigrad_ad::{Tape, ndarray::array};
    ///
    /// let tape = Tape::new();
    /// let x = tape.var(array![-1.0, 4.0]);
    /// assert_eq!(x.select(x.sqrt(), 0.0).sum().backward().wrt(x), array![0.0, 0.25]);
    /// ```
    #[track_caller]
    pub fn select<A: Operand<'t, R>, B: Operand<'t, A::Output>>(
        self,
        positive: A,
        otherwise: B,
    ) -> Var<'t, B::Output> {
        let tape = self.tape();
        let test = self.stop_gradient().any;
        let where_positive = select(test, positive.on(tape));
        let elsewhere = select_else(test, otherwise.on(tape));
        add(where_positive, elsewhere).typed()
    }
}
