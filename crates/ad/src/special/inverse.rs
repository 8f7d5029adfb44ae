//! Quantiles, as the inverses of distribution functions.

use super::dual::Number;

/// The x from 0 to `upper` at which the increasing `excess` reaches 0. Positive numbers are ordered as their bits
/// are, so halving the range of those finds it to the last digit in any tail.
pub(super) fn root(upper: f64, excess: impl Fn(f64) -> f64) -> f64 {
    let mut below = 0;
    let mut above = upper.to_bits();
    while above - below > 1 {
        let middle = u64::midpoint(below, above);
        match excess(f64::from_bits(middle)) {
            reached if reached.is_nan() => return f64::NAN,
            reached if reached < 0.0 => below = middle,
            _ => above = middle,
        }
    }
    f64::from_bits(above)
}

/// A `root` of `excess`, with its derivatives. Each step of Newton's method, with the `density` there, gains one order.
pub(super) fn with_derivatives<T: Number>(root: f64, density: f64, excess: impl Fn(T) -> T) -> T {
    let mut x = T::from(root);
    for _ in 0..2 {
        let excess = excess(x);
        x = x - (excess - excess.value()) / density;
    }
    x
}
