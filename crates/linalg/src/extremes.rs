//! The least and the greatest of some numbers.

/// The least and the greatest of some numbers. NaNs are passed over.
///
/// ```
/// let extremes = krigrad_linalg::Extremes::of([3.0, -5.0, 1.0]);
/// assert_eq!((extremes.least, extremes.range(), extremes.magnitude()), (-5.0, 8.0, 5.0));
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Extremes {
    /// The least, or +∞ if there are none.
    pub least: f64,
    /// The greatest, or −∞ if there are none.
    pub greatest: f64,
}

impl Extremes {
    /// The extremes of `values`.
    pub fn of(values: impl IntoIterator<Item = impl std::borrow::Borrow<f64>>) -> Self {
        let mut least = f64::INFINITY;
        let mut greatest = f64::NEG_INFINITY;
        for value in values {
            least = least.min(*value.borrow());
            greatest = greatest.max(*value.borrow());
        }
        Self { least, greatest }
    }

    /// The greatest minus the least.
    pub fn range(self) -> f64 {
        self.greatest - self.least
    }

    /// Halfway between the two. For equal numbers it is that number exactly, which their mean need not be.
    pub fn midrange(self) -> f64 {
        self.least + self.range() / 2.0
    }

    /// The greatest absolute value.
    pub fn magnitude(self) -> f64 {
        self.least.abs().max(self.greatest.abs())
    }
}
