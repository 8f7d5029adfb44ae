//! Elementwise functions of two variables, with broadcasting. An adjoint is summed over the axes that were broadcast.

use super::broadcast::{scratch_for, unbroadcast, update};
use crate::kink;
use crate::simd::chain;
use crate::special;
use crate::var::{AnyVar, Unranked};
use crate::{Backward, Error, Forward, Op, Operand, Rank, Tangent, Tensor, Var};
use std::f64::consts::{FRAC_1_SQRT_2, TAU};

/// The name, the value, its two partial derivatives and the two terms of its tangent. All are functions, so recording
/// the op allocates nothing. If a only `CHOOSES` between branches, it gets no adjoint, not even one of zeros.
struct Binary<const CHOOSES: bool, N, F, A, B, T> {
    name: N,
    value: F,
    slope_in_a: A,
    slope_in_b: B,
    terms: T,
}

/// The term of a tangent that one input gives, from a, b, the result, and that input's tangent.
type Term = for<'t> fn([Unranked<'t>; 3], Unranked<'t>) -> Unranked<'t>;

impl<const CHOOSES: bool, N, F, A, B, T> Op for Binary<CHOOSES, N, F, A, B, T>
where
    T: Fn() -> [Term; 2] + 'static,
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
        let result = scratch_for(a, b);
        pass.require(result.is_some(), "shapes that broadcast");
        let mut result = result.expect("the shapes broadcast");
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
            if !CHOOSES {
                pass.give(0, chain(adjoint, (self.slope_in_a)(a, b)));
            }
            pass.give(1, chain(adjoint, (self.slope_in_b)(a, b)));
            return;
        }
        // An adjoint with one taker is changed in place.
        let (left, right) = match (!CHOOSES && pass.wants(0), pass.wants(1)) {
            (true, true) => (Some(adjoint.clone()), Some(adjoint)),
            (true, false) => (Some(adjoint), None),
            (false, true) => (None, Some(adjoint)),
            (false, false) => return,
        };
        if let Some(mut adjoint) = left {
            multiply(&mut adjoint, a, b, &self.slope_in_a);
            pass.give(0, unbroadcast(adjoint, a));
        }
        if let Some(mut adjoint) = right {
            multiply(&mut adjoint, a, b, &self.slope_in_b);
            pass.give(1, unbroadcast(adjoint, b));
        }
    }

    fn tangent(&self, _: &(), pass: &mut Tangent) -> Result<(), Error> {
        let result = pass.unranked_output(0);
        let values = [pass.unranked_input(0), pass.unranked_input(1), result];
        let terms = (self.terms)().into_iter().enumerate();
        let terms = terms.filter_map(|(input, term)| Some(term(values, pass.moving(input)?)));
        let mut sum = terms
            .reduce(|sum, term| sum + term)
            .expect("an input moves");
        if sum.tensor().shape() != result.tensor().shape() {
            sum += result.any.zeros().unranked();
        }
        pass.give(0, sum);
        Ok(())
    }
}

/// Multiplies each adjoint by the slope there.
#[inline(always)]
fn multiply(adjoint: &mut Tensor, a: &Tensor, b: &Tensor, slope: impl Fn(f64, f64) -> f64) {
    // Only a sum's slope is 1 even at NaN. Its adjoint passes untouched, and so is not copied if it is shared.
    if slope(f64::NAN, f64::NAN) != 1.0 {
        update(adjoint, a, b, |adjoint, a, b| chain(adjoint, slope(a, b)));
    }
}

/// Functions from lines of the form `name: |a, b| value, ∂/∂a, ∂/∂b, [term of da, term of db];`.
macro_rules! binary {
    (a_chooses = $chooses:literal; $($name:ident: |$a:ident, $b:ident| $value:expr, $da:expr, $db:expr, $terms:expr;)*) => {$(
        #[track_caller]
        #[allow(unused_variables, reason = "a partial derivative may not need both arguments")]
        pub(super) fn $name<'t>(a: AnyVar<'t>, b: AnyVar<'t>) -> AnyVar<'t> {
            let op = Binary::<$chooses, _, _, _, _, _> {
                name: || stringify!($name),
                value: |$a: f64, $b: f64| $value,
                slope_in_a: |$a: f64, $b: f64| $da,
                slope_in_b: |$a: f64, $b: f64| $db,
                terms: || -> [Term; 2] { $terms },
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
    a_chooses = false;
    add: |a, b| a + b, 1.0, 1.0, [|_, da| da, |_, db| db];
    sub: |a, b| a - b, 1.0, -1.0, [|_, da| da, |_, db| -db];
    mul: |a, b| a * b, b, a, PRODUCT_RULE;
    chained: |a, b| chain(a, b), b, a, PRODUCT_RULE;
    div: |a, b| a / b, 1.0 / b, -(a * (1.0 / b)) * (1.0 / b),
        [|[_, b, _], da| link(da, b.recip()), |[_, b, y], db| link(-db, y / b)];
    pow: |a, b| a.powf(b), chain(b, a.powf(b - 1.0)), chain(a.powf(b), a.ln()),
        [|[a, b, _], da| link(da, link(b, kink::note_where(a, 0.0).pow(b - 1.0))), |[a, _, y], db| link(db, link(y, a.ln()))];
    max: |a, b| if a > b || a.is_nan() { a } else { b }, share(a, b), share(b, a),
        [|[a, b, _], da| link(da, step(a, b)), |[a, b, _], db| link(db, step(b, a))];
    min: |a, b| if a < b || a.is_nan() { a } else { b }, share(b, a), share(a, b),
        [|[a, b, _], da| link(da, step(b, a)), |[a, b, _], db| link(db, step(a, b))];
    exceeds: |a, b| share(a, b), 0.0, 0.0, [NO_TERM; 2];
    greater: |a, b| f64::from(a > b), 0.0, 0.0, [TERM_OF_COMPARISON; 2];
    equal: |a, b| f64::from(a == b), 0.0, 0.0, [TERM_OF_COMPARISON; 2];
    atan2: |a, b| a.atan2(b), b / a.hypot(b) / a.hypot(b), -a / a.hypot(b) / a.hypot(b),
        [|[a, b, _], da| link(da, b / (a.square() + b.square())), |[a, b, _], db| link(db, -a / (a.square() + b.square()))];
    owens_t: |h, a| special::owens_t(h, a),
        -0.5 * special::normal_pdf(h) * pxfm::f_erf(chain(a, h) * FRAC_1_SQRT_2),
        (-0.5 * chain(h * h, 1.0 + a * a)).exp() / (TAU * (1.0 + a * a)),
        [
            |[h, a, _], dh| link(dh, -0.5 * h.normal_pdf() * (link(a, h) * FRAC_1_SQRT_2).erf()),
            |[h, a, _], da| link(da, (-0.5 * link(h.square(), 1.0 + a.square())).exp() / (TAU * (1.0 + a.square()))),
        ];
}

binary! {
    a_chooses = true;
    select: |test, x| if test > 0.0 { x } else { 0.0 }, 0.0, f64::from(test > 0.0),
        [TERM_OF_TEST, |[test, ..], dx| select(test.any, dx.any).unranked()];
    select_else: |test, x| if test > 0.0 { 0.0 } else if test <= 0.0 { x } else { test }, 0.0, f64::from(test <= 0.0),
        [NO_TERM, |[test, ..], dx| select_else(test.any, dx.any).unranked()];
}

const PRODUCT_RULE: [Term; 2] = [|[_, b, _], da| link(da, b), |[a, ..], db| link(a, db)];
const NO_TERM: Term = |[.., result], _| result.any.zeros().unranked();
const TERM_OF_COMPARISON: Term =
    |[a, b, result], tangent| NO_TERM([kink::note_where(a - b, 0.0), b, result], tangent);
const TERM_OF_TEST: Term =
    |[test, x, result], tangent| NO_TERM([kink::note_where(test, 0.0), x, result], tangent);

/// One link of the chain rule as a graph: the product, except that zero times anything is zero.
pub(super) fn link<'t>(tangent: Unranked<'t>, slope: Unranked<'t>) -> Unranked<'t> {
    chained(tangent.any, slope.any).unranked()
}

/// [`share`], as a constant.
pub(super) fn step<'t>(a: Unranked<'t>, b: Unranked<'t>) -> Unranked<'t> {
    let shares = exceeds(a.stop_gradient().any, b.stop_gradient().any);
    kink::note_where(shares.unranked(), 0.5)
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

    /// A mask: 1 where `self > other`, and 0 elsewhere, at NaN too. It has no slope.
    #[track_caller]
    pub fn greater<B: Operand<'t, R>>(self, other: B) -> Var<'t, B::Output> {
        greater(self.any, other.on(self.tape())).typed()
    }

    /// A mask: 1 where `self == other`, and 0 elsewhere.
    #[track_caller]
    pub fn equal<B: Operand<'t, R>>(self, other: B) -> Var<'t, B::Output> {
        equal(self.any, other.on(self.tape())).typed()
    }

    /// The angle of the point (`x`, `self`), from −π to π.
    #[track_caller]
    pub fn atan2<B: Operand<'t, R>>(self, x: B) -> Var<'t, B::Output> {
        atan2(self.any, x.on(self.tape())).typed()
    }

    /// `self`·ln `y`, which is 0 where `self` is, whatever `y` is.
    #[track_caller]
    pub fn xlogy<B: Operand<'t, R>>(self, y: B) -> Var<'t, B::Output> {
        chained(self.any, y.on(self.tape()).unranked().ln().any).typed()
    }

    /// Owen's T(h, a), with `self` as h.
    #[track_caller]
    pub fn owens_t<B: Operand<'t, R>>(self, a: B) -> Var<'t, B::Output> {
        owens_t(self.any, a.on(self.tape())).typed()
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
        let test = self.any;
        let where_positive = select(test, positive.on(tape));
        let elsewhere = select_else(test, otherwise.on(tape));
        add(where_positive, elsewhere).typed()
    }
}
