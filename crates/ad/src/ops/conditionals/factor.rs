//! Cholesky's factorisation and the back substitution, on matrices whose entries are SIMD vectors.
//!
//! Two columns are taken at a time, and four rows, so that a load serves more than one multiplication.

use pulp::Simd;

const ROWS_AT_ONCE: usize = 4;
/// A pivot below this share of its diagonal entry is rounding error.
pub(super) const LEAST_PIVOT: f64 = 4.0 * f64::EPSILON;

/// The rows are the neighbours', the target's, and one for each column of values.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    /// The number of neighbours, made even.
    pub order: usize,
    pub columns: usize,
}

impl Shape {
    pub(super) fn new(width: usize, columns: usize) -> Self {
        Self {
            order: width.next_multiple_of(2),
            columns,
        }
    }

    /// It is odd, so the rows do not compete for the same sets of the cache.
    #[inline(always)]
    pub(super) fn stride(self) -> usize {
        self.order + 1
    }

    #[inline(always)]
    pub(super) fn rows(self) -> usize {
        self.order + 1 + self.columns
    }

    /// Rows of zeros at the end let every update take whole groups.
    pub(super) fn entries(self) -> usize {
        (self.rows() + ROWS_AT_ONCE) * self.stride()
    }
}

/// Factorises the neighbours' columns in place, and takes what they explain from the last column.
#[inline(always)]
pub(super) fn factorise<S: Simd>(
    simd: S,
    shape: Shape,
    entries: &mut [S::f64s],
    inverses: &mut [S::f64s],
    margins: &mut [S::f64s],
) {
    let stride = shape.stride();
    for j in (0..shape.order).step_by(2) {
        let (done, below) = entries.split_at_mut((j + 2) * stride);
        let (first, second) = done[j * stride..].split_at_mut(stride);
        let corner = Corner::new(simd, &first[..=j], &second[..=j + 1]);
        second[j] = corner.below;
        inverses[j..j + 2].copy_from_slice(&corner.inverses);
        margins[j..j + 2].copy_from_slice(&corner.margins);

        let groups = (shape.rows() - j - 2).div_ceil(ROWS_AT_ONCE);
        for group in below.chunks_exact_mut(ROWS_AT_ONCE * stride).take(groups) {
            corner.update(simd, [&first[..j], &second[..j]], group, stride);
        }
    }

    let last = shape.order;
    for row in last..shape.rows() {
        let mut sum = entries[row * stride + last];
        for (&a, &b) in entries[row * stride..][..last]
            .iter()
            .zip(&entries[last * stride..])
        {
            sum = simd.negate_mul_add_e_f64s(a, b, sum);
        }
        entries[row * stride + last] = sum;
    }
}

/// The factor's block of two rows and columns on the diagonal.
struct Corner<S: Simd> {
    inverses: [S::f64s; 2],
    below: S::f64s,
    margins: [S::f64s; 2],
}

impl<S: Simd> Corner<S> {
    /// From its two rows, each up to the diagonal.
    #[inline(always)]
    fn new(simd: S, first: &[S::f64s], second: &[S::f64s]) -> Self {
        let j = first.len() - 1;
        let mut upper = first[j];
        let mut below = second[j];
        let mut lower = second[j + 1];
        for (&a, &b) in first[..j].iter().zip(second) {
            upper = simd.negate_mul_add_e_f64s(a, a, upper);
            below = simd.negate_mul_add_e_f64s(a, b, below);
            lower = simd.negate_mul_add_e_f64s(b, b, lower);
        }
        let one = simd.splat_f64s(1.0);
        let first_inverse = simd.div_f64s(one, simd.sqrt_f64s(upper));
        below = simd.mul_f64s(below, first_inverse);
        lower = simd.negate_mul_add_e_f64s(below, below, lower);
        let least = simd.splat_f64s(LEAST_PIVOT);
        Self {
            inverses: [first_inverse, simd.div_f64s(one, simd.sqrt_f64s(lower))],
            below,
            margins: [
                simd.negate_mul_add_e_f64s(least, first[j], upper),
                simd.negate_mul_add_e_f64s(least, second[j + 1], lower),
            ],
        }
    }

    /// Finishes its two columns in a `group` of rows. `pivots` are its own rows, up to it.
    #[inline(always)]
    fn update(&self, simd: S, pivots: [&[S::f64s]; 2], group: &mut [S::f64s], stride: usize) {
        let j = pivots[0].len();
        let mut sums = [[self.below; 2]; ROWS_AT_ONCE];
        let mut rows: [&[S::f64s]; ROWS_AT_ONCE] = [&[]; ROWS_AT_ONCE];
        for row in 0..ROWS_AT_ONCE {
            rows[row] = &group[row * stride..][..j];
            sums[row] = [group[row * stride + j], group[row * stride + j + 1]];
        }
        for (k, (&first, &second)) in pivots[0].iter().zip(pivots[1]).enumerate() {
            for (sum, row) in sums.iter_mut().zip(rows) {
                sum[0] = simd.negate_mul_add_e_f64s(row[k], first, sum[0]);
                sum[1] = simd.negate_mul_add_e_f64s(row[k], second, sum[1]);
            }
        }
        for (row, [first, second]) in sums.into_iter().enumerate() {
            let first = simd.mul_f64s(first, self.inverses[0]);
            let second = simd.negate_mul_add_e_f64s(first, self.below, second);
            group[row * stride + j] = first;
            group[row * stride + j + 1] = simd.mul_f64s(second, self.inverses[1]);
        }
    }
}

/// After [`factorise`]: solves the neighbours' covariance against the target's row, and against each row of values.
#[inline(always)]
pub(super) fn solve<S: Simd>(simd: S, shape: Shape, entries: &mut [S::f64s], inverses: &[S::f64s]) {
    let stride = shape.stride();
    let (factor, sides) = entries[..shape.rows() * stride].split_at_mut(shape.order * stride);
    for j in (0..shape.order).step_by(2).rev() {
        let first_row = &factor[j * stride..][..j];
        let second_row = &factor[(j + 1) * stride..][..=j];
        for side in sides.chunks_exact_mut(stride) {
            let second = simd.mul_f64s(side[j + 1], inverses[j + 1]);
            let first = simd.negate_mul_add_e_f64s(second_row[j], second, side[j]);
            let first = simd.mul_f64s(first, inverses[j]);
            side[j] = first;
            side[j + 1] = second;
            for ((entry, &a), &b) in side.iter_mut().zip(first_row).zip(second_row) {
                *entry = simd.negate_mul_add_e_f64s(
                    a,
                    first,
                    simd.negate_mul_add_e_f64s(b, second, *entry),
                );
            }
        }
    }
}
