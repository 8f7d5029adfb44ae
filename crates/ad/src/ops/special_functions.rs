//! Elementwise special functions of several arguments, with two derivatives in each.
//!
//! With fᵢ the slope in argument i, x̄ᵢ = ȳ·fᵢ and dy = Σ fᵢ dxᵢ. Each fᵢ is an op too, whose own slopes are the second
//! derivatives. All of them come from differentiating the function's series term by term.

use super::binary::link;
use super::broadcast::common_shape;
use crate::simd::chain;
use crate::special::dual::Dual;
use crate::special::{bessel, beta, gamma, hypergeometric};
use crate::var::AnyVar;
use crate::{Backward, Error, Forward, Op, Operand, Rank, Tangent, Tensor, Var};
use rayon::prelude::*;

/// An entry takes about a microsecond, so a thread is worth waking for this many.
const ENTRIES_PER_TASK: usize = 512;

type Slopes<const N: usize> = Dual<f64, N>;
type Curvatures<const N: usize> = Dual<Slopes<N>, N>;

/// One generic function, on each kind of number.
#[derive(Clone, Copy)]
struct Function<const N: usize> {
    name: &'static str,
    value: fn([f64; N]) -> f64,
    slopes: fn([Slopes<N>; N]) -> Slopes<N>,
    curvatures: fn([Curvatures<N>; N]) -> Curvatures<N>,
}

macro_rules! function {
    ($name:literal, $generic:path) => {
        Function {
            name: $name,
            value: $generic,
            slopes: $generic,
            curvatures: $generic,
        }
    };
}

/// `of_entry` at each entry of the `arguments`, which have one shape.
fn for_each<const N: usize, T: Send>(
    arguments: [&Tensor; N],
    of_entry: impl Fn([f64; N]) -> T + Sync,
) -> Vec<T> {
    let at = |entry: usize| of_entry(arguments.map(|argument| argument.as_slice()[entry]));
    match arguments[0].as_slice().len() {
        len @ ..=ENTRIES_PER_TASK => (0..len).map(at).collect(),
        len => (0..len)
            .into_par_iter()
            .with_min_len(ENTRIES_PER_TASK / 2)
            .map(at)
            .collect(),
    }
}

fn in_shape_of(like: &Tensor, entries: impl IntoIterator<Item = f64>) -> Tensor {
    let mut tensor = Tensor::scratch(like.shape());
    for (place, entry) in tensor.as_mut_slice().iter_mut().zip(entries) {
        *place = entry;
    }
    tensor
}

impl<const N: usize> Function<N> {
    #[track_caller]
    fn apply<'t, R>(self, arguments: [AnyVar<'t>; N]) -> Var<'t, R> {
        let shapes = arguments.map(|argument| argument.unranked().shape());
        let Some(shape) = shapes
            .iter()
            .try_fold(Vec::new(), |shape, own| common_shape(&shape, own))
        else {
            panic!("{} needs shapes that broadcast, got {shapes:?}", self.name);
        };
        let stretched =
            arguments.map(|argument| argument.unranked().array().broadcast_to(&shape).any);
        arguments[0].tape.apply_one(self, &stretched).typed()
    }
}

impl<const N: usize> Op for Function<N> {
    type Saved = Vec<Slopes<N>>;

    fn name(&self) -> &'static str {
        self.name
    }

    fn forward(&self, pass: &mut Forward) -> Result<Self::Saved, Error> {
        let arguments = std::array::from_fn(|input| pass.input(input));
        if !(0..N).any(|input| pass.wants(input)) {
            pass.output(in_shape_of(arguments[0], for_each(arguments, self.value)));
            return Ok(Vec::new());
        }
        let results = for_each(arguments, |entry| (self.slopes)(Dual::arguments(entry)));
        pass.output(in_shape_of(
            arguments[0],
            results.iter().map(|result| result.value),
        ));
        Ok(results)
    }

    fn backward(&self, results: &Self::Saved, pass: &mut Backward) {
        let adjoint = pass.adjoint(0);
        for input in 0..N {
            let term =
                |(&adjoint, result): (&f64, &Slopes<N>)| chain(adjoint, result.slopes[input]);
            pass.give(
                input,
                in_shape_of(&adjoint, adjoint.as_slice().iter().zip(results).map(term)),
            );
        }
    }

    fn tangent(&self, _: &Self::Saved, pass: &mut Tangent) -> Result<(), Error> {
        let arguments = Vec::from_iter((0..N).map(|input| pass.unranked_input(input).array()));
        let slopes: Vec<crate::Array> = pass.tape().apply(SlopesOf(*self), arguments)?;
        for (input, slope) in slopes.into_iter().enumerate() {
            if let Some(tangent) = pass.moving(input) {
                pass.give(0, link(tangent, slope.any.unranked()));
            }
        }
        Ok(())
    }
}

/// An output for the slope in each argument.
struct SlopesOf<const N: usize>(Function<N>);

impl<const N: usize> Op for SlopesOf<N> {
    type Saved = Vec<Curvatures<N>>;

    fn name(&self) -> &'static str {
        "the slope of a special function"
    }

    fn forward(&self, pass: &mut Forward) -> Result<Self::Saved, Error> {
        let arguments = std::array::from_fn(|input| pass.input(input));
        let curvatures = self.0.curvatures;
        let results = for_each(arguments, |entry| {
            curvatures(Dual::arguments(Dual::arguments(entry)))
        });
        for input in 0..N {
            pass.output(in_shape_of(
                arguments[0],
                results.iter().map(|result| result.slopes[input].value),
            ));
        }
        Ok(results)
    }

    fn backward(&self, results: &Self::Saved, pass: &mut Backward) {
        let adjoints: [Tensor; N] = std::array::from_fn(|output| pass.adjoint(output));
        for input in 0..N {
            let sum = |(entry, result): (usize, &Curvatures<N>)| {
                let term = |output: usize| {
                    chain(
                        adjoints[output].as_slice()[entry],
                        result.slopes[output].slopes[input],
                    )
                };
                (0..N).map(term).sum()
            };
            pass.give(
                input,
                in_shape_of(&adjoints[0], results.iter().enumerate().map(sum)),
            );
        }
    }
}

/// Methods of `self` and one other argument, from lines of the form `name(other): generic function of [arguments];`.
macro_rules! of_two {
    ($($(#[$doc:meta])* $name:ident($other:ident): $generic:path, |$own:ident| $arguments:expr;)*) => {
        impl<'t, R: Rank> Var<'t, R> {$(
            $(#[$doc])*
            #[track_caller]
            pub fn $name<B: Operand<'t, R>>(self, $other: B) -> Var<'t, B::Output> {
                let [$own, $other] = [self.any, $other.on(self.tape())];
                let function = Function { name: stringify!($name), ..function!("", $generic) };
                function.apply($arguments)
            }
        )*}
    };
}

of_two! {
    /// ln |B(`self`, `b`)|, accurate for large arguments too.
    ln_beta(b): beta::ln_beta, |a| [a, b];
    /// The distribution function of the gamma distribution of this `shape`: the regularised incomplete gamma function.
    gamma_cdf(shape): gamma::lower, |x| [shape, x];
    /// 1 minus [`gamma_cdf`](Self::gamma_cdf), accurate in the tail.
    gamma_survival(shape): gamma::upper, |x| [shape, x];
    /// The inverse of [`gamma_cdf`](Self::gamma_cdf).
    gamma_quantile(shape): gamma::quantile, |level| [shape, level];
    /// Student's distribution function with `df` degrees of freedom.
    ///
    /// ```
    /// let tape = krigrad_ad::Tape::new();
    /// let df = tape.var(1.0);
    /// let probability = tape.constant(1.0).student_cdf(df);
    /// assert!((probability.value() - 0.75).abs() < 1e-15 && probability.backward().wrt(df) > 0.0);
    /// ```
    student_cdf(df): beta::student_cdf, |t| [df, t];
    /// The inverse of [`student_cdf`](Self::student_cdf).
    student_quantile(df): beta::student_quantile, |level| [df, level];
    /// The modified Bessel function K of this `order`, times eˣ.
    bessel_k_scaled(order): bessel::k_scaled, |x| [order, x];
}

impl<'t, R: Rank> Var<'t, R> {
    /// The modified Bessel function I₀, times exp(−|x|).
    pub fn bessel_i0_scaled(self) -> Self {
        function!("bessel_i0_scaled", bessel::i0_scaled).apply([self.any])
    }

    /// The modified Bessel function I₁, times exp(−|x|).
    pub fn bessel_i1_scaled(self) -> Self {
        function!("bessel_i1_scaled", bessel::i1_scaled).apply([self.any])
    }

    /// The distribution function of the beta distribution: the regularised incomplete beta function Iₓ(a, b).
    #[track_caller]
    pub fn beta_cdf<A: Operand<'t, R>, B: Operand<'t, A::Output>>(
        self,
        a: A,
        b: B,
    ) -> Var<'t, B::Output> {
        function!("beta_cdf", beta::incomplete).apply([
            a.on(self.tape()),
            b.on(self.tape()),
            self.any,
        ])
    }

    /// The inverse of [`beta_cdf`](Self::beta_cdf).
    #[track_caller]
    pub fn beta_quantile<A: Operand<'t, R>, B: Operand<'t, A::Output>>(
        self,
        a: A,
        b: B,
    ) -> Var<'t, B::Output> {
        function!("beta_quantile", beta::quantile).apply([
            a.on(self.tape()),
            b.on(self.tape()),
            self.any,
        ])
    }

    /// Gauss's ₂F₁(a, b; c; z), with `self` as z < 1. Unless a or b is between 0 and c, it is NaN for |z| ≥ 0.9.
    #[track_caller]
    pub fn hypergeometric<
        A: Operand<'t, R>,
        B: Operand<'t, A::Output>,
        C: Operand<'t, B::Output>,
    >(
        self,
        a: A,
        b: B,
        c: C,
    ) -> Var<'t, C::Output> {
        let tape = self.tape();
        function!("hypergeometric", hypergeometric::gauss).apply([
            a.on(tape),
            b.on(tape),
            c.on(tape),
            self.any,
        ])
    }
}
