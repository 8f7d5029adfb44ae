//! Loops that the compiler vectorises, and the run-time choice of instruction set.

mod arithmetic;
mod normal;

pub(crate) use arithmetic::{Arithmetic, dispatch_with};

/// Runs `body` compiled for the best instruction set of this processor. Mark the closure `#[inline(always)]`.
#[inline(always)]
pub(crate) fn dispatch<T>(body: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(body)
}

/// Independent accumulators: enough to hide the latency of an addition in the widest registers.
pub(crate) const LANES: usize = 32;

pub(crate) fn sum(values: &[f64]) -> f64 {
    if values.len() < LANES {
        return values.iter().fold(0.0, |sum, value| sum + value);
    }
    dispatch(
        #[inline(always)]
        || {
            let (chunks, rest) = values.as_chunks::<LANES>();
            let mut sums = [0.0; LANES];
            for chunk in chunks {
                for lane in 0..LANES {
                    sums[lane] += chunk[lane];
                }
            }
            sums.iter().chain(rest).sum()
        },
    )
}

#[inline]
pub(crate) fn add(sums: &mut [f64], terms: &[f64]) {
    dispatch(
        #[inline(always)]
        || {
            for (sum, term) in sums.iter_mut().zip(terms) {
                *sum += term;
            }
        },
    );
}

/// The inner product, over the length of the shorter.
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    const WIDTH: usize = 16;
    let len = a.len().min(b.len());
    let (a_chunks, a_rest) = a[..len].as_chunks::<WIDTH>();
    let (b_chunks, b_rest) = b[..len].as_chunks::<WIDTH>();
    let of_rest: f64 = a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum();
    if a_chunks.is_empty() {
        return of_rest;
    }
    dispatch_with(
        #[inline(always)]
        |math| {
            let mut sums = [0.0; WIDTH];
            for (a, b) in a_chunks.iter().zip(b_chunks) {
                for lane in 0..WIDTH {
                    sums[lane] = math.mul_add(a[lane], b[lane], sums[lane]);
                }
            }
            of_rest + sums.iter().sum::<f64>()
        },
    )
}

/// Sets `sums` to the sum of the `terms`, which are factors and rows.
pub(crate) fn weighted_sum(sums: &mut [f64], terms: &[(f64, &[f64])]) {
    /// Each strip of `N` sums stays in registers. Returns how many sums are done.
    #[inline(always)]
    fn in_strips<const N: usize>(
        math: Arithmetic,
        sums: &mut [f64],
        terms: &[(f64, &[f64])],
        mut done: usize,
    ) -> usize {
        for strip in sums[done..].as_chunks_mut::<N>().0 {
            let mut held = [0.0; N];
            for &(factor, row) in terms {
                let entries: &[f64; N] = row[done..]
                    .first_chunk()
                    .expect("each row is as long as the sums");
                for lane in 0..N {
                    held[lane] = math.mul_add(factor, entries[lane], held[lane]);
                }
            }
            *strip = held;
            done += N;
        }
        done
    }
    dispatch_with(
        #[inline(always)]
        |math| {
            let done = in_strips::<LANES>(math, sums, terms, 0);
            let done = in_strips::<8>(math, sums, terms, done);
            in_strips::<1>(math, sums, terms, done);
        },
    );
}

/// One link of the chain rule: the product, except that zero times anything is zero.
#[inline(always)]
pub(crate) fn chain(adjoint: f64, slope: f64) -> f64 {
    if (adjoint == 0.0) | (slope == 0.0) {
        0.0
    } else {
        adjoint * slope
    }
}

/// `x.min(limit)`, except that NaN stays NaN.
#[inline(always)]
pub(crate) fn at_most(x: f64, limit: f64) -> f64 {
    if x > limit { limit } else { x }
}
