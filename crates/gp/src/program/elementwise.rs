//! Ops on each entry, with NumPy's broadcasting.

use super::{Machine, Step, Value};
use crate::error::Result;
use krigrad_ad::Array;

/// The function whose method has the name of the op, on so many `operands`.
macro_rules! by_name {
    ($op:expr, |$first:ident $(, $other:ident)*| $($name:ident)*) => {
        by_name!(@match $op, [$first $(, $other)*], $first, ($($other),*), $($name)*)
    };
    (@match $op:expr, $operands:tt, $first:ident, $others:tt, $($name:ident)*) => {
        match $op {
            $(stringify!($name) => Some(|$operands| $first.$name $others),)*
            _ => None,
        }
    };
}

type Function<const N: usize> = for<'t> fn([Array<'t>; N]) -> Array<'t>;

fn unary(op: &str) -> Option<Function<1>> {
    match op {
        "neg" => Some(|[x]| -x),
        _ => {
            by_name!(op, |x| square recip sqrt abs exp exp_m1 ln ln_1p sin cos tan asin acos atan sinh cosh tanh asinh acosh
            atanh floor softplus sigmoid erf erfc erfcx erf_inverse normal_pdf normal_cdf normal_log_cdf normal_quantile lgamma
            gamma digamma exponential_integral bessel_i0_scaled bessel_i1_scaled matern12 matern32 matern52 stop_gradient)
        }
    }
}

fn binary(op: &str) -> Option<Function<2>> {
    match op {
        "add" => Some(|[a, b]| a + b),
        "sub" => Some(|[a, b]| a - b),
        "mul" => Some(|[a, b]| a * b),
        "div" => Some(|[a, b]| a / b),
        _ => {
            by_name!(op, |a, b| pow max min greater equal atan2 xlogy huber owens_t ln_beta gamma_cdf gamma_survival
            gamma_quantile student_cdf student_quantile bessel_k_scaled)
        }
    }
}

fn ternary(op: &str) -> Option<Function<3>> {
    by_name!(op, |x, a, b| select beta_cdf beta_quantile)
}

/// The op that joins two arrays in a scan.
pub(super) fn joining(op: &str) -> Option<Function<2>> {
    binary(op).filter(|_| work_per_entry(op) == 1)
}

/// In entries of a plain op. A special function sums a series.
pub(super) fn work_per_entry(op: &str) -> usize {
    let sums_series = [
        "bessel_",
        "beta_",
        "gamma_",
        "student_",
        "hypergeometric",
        "owens_t",
    ];
    match op {
        _ if sums_series.iter().any(|start| op.starts_with(start)) => 100,
        "sort" | "argsort" | "scan" | "searchsorted" => 10,
        _ => 1,
    }
}

impl<'t> Machine<'t> {
    /// None if the op is not one of these.
    pub(super) fn elementwise(
        self,
        step: &Step,
        operands: &[Array<'t>],
    ) -> Result<Option<Array<'t>>> {
        let op = step.op.as_str();
        match (op, operands) {
            ("powi", &[x]) => {
                let power = i32::try_from(step.integer()?).unwrap_or(i32::MAX);
                Ok(Some(x.powi(power.max(-i32::MAX))))
            }
            ("matern", &[squares, nu]) => Ok(Some(squares.matern(Value::from(nu).scalar()?))),
            ("hypergeometric", &[z, a, b, c]) => {
                self.each(Some(|[z, a, b, c]| z.hypergeometric(a, b, c)), [z, a, b, c])
            }
            (_, &[x]) => Ok(unary(op).map(|function| function([x]))),
            (_, &[a, b]) => self.each(binary(op), [a, b]),
            (_, &[x, a, b]) => self.each(ternary(op), [x, a, b]),
            _ => Ok(None),
        }
    }

    fn each<const N: usize>(
        self,
        function: Option<Function<N>>,
        operands: [Array<'t>; N],
    ) -> Result<Option<Array<'t>>> {
        let Some(function) = function else {
            return Ok(None);
        };
        self.common_shape(operands.map(Array::shape))?;
        Ok(Some(function(operands)))
    }
}
