//! Vectorised sums over the gaps d = aᵢⱼ − bₖⱼ between each row of `a` and each row of `b`.

use crate::Tensor;
use crate::simd::{self, LANES};
use pulp::{Simd, WithSimd};

type Strip = [f64; LANES];

pub(super) struct Pairs {
    a: Tensor,
    /// `b` transposed in groups of LANES rows, padded with its last row: strip `group * d + j` holds column j.
    packed: Tensor,
    /// The rows of `b`, which are the columns of a result.
    columns: usize,
}

impl Pairs {
    pub(super) fn new(a: &Tensor, b: &Tensor) -> Self {
        let [rows, d] = b.dims();
        let mut packed = Tensor::scratch(&[rows.div_ceil(LANES) * d, LANES]);
        let entries = b.as_slice();
        let (strips, _) = packed.as_mut_slice().as_chunks_mut::<LANES>();
        for (index, strip) in strips.iter_mut().enumerate() {
            let first = index / d * LANES;
            let j = index % d;
            *strip = std::array::from_fn(|lane| entries[(first + lane).min(rows - 1) * d + j]);
        }
        Self {
            a: a.clone(),
            packed,
            columns: rows,
        }
    }

    fn strips(&self) -> &[Strip] {
        self.packed.as_slice().as_chunks().0
    }

    /// For each pair, a sum over the inputs: `add` gets the sum so far, the gap and the input's factor.
    #[inline(always)]
    pub(super) fn sums(&self, factors: &[f64], add: impl Fn(f64, f64, f64) -> f64) -> Tensor {
        let [rows, d] = self.a.dims();
        let columns = self.columns;
        let mut result = Tensor::scratch(&[rows, columns]);
        let a = self.a.as_slice();
        let b = self.strips();
        let out = result.as_mut_slice();
        simd::dispatch(
            #[inline(always)]
            || {
                for (i, row) in out.chunks_exact_mut(columns.max(1)).enumerate() {
                    for (group, out) in row.chunks_mut(LANES).enumerate() {
                        let mut sums = [0.0; LANES];
                        let inputs = a[i * d..][..d].iter().zip(&b[group * d..][..d]);
                        for ((a, b), &factor) in inputs.zip(factors) {
                            for lane in 0..LANES {
                                sums[lane] = add(sums[lane], a - b[lane], factor);
                            }
                        }
                        match <&mut Strip>::try_from(&mut *out) {
                            Ok(whole) => *whole = sums,
                            Err(_) => out.copy_from_slice(&sums[..out.len()]),
                        }
                    }
                }
            },
        );
        result
    }

    /// The pairs with these `weights`, except that a pair has none where `mask` is zero.
    pub(super) fn weighted(&self, weights: &Tensor, mask: &Tensor) -> WeightedPairs<'_> {
        let weights = weights.as_slice();
        let mut padded = Tensor::scratch(&[weights.len() + LANES]);
        let (entries, padding) = padded.as_mut_slice().split_at_mut(weights.len());
        padding.fill(0.0);
        simd::dispatch(
            #[inline(always)]
            || {
                for ((out, &weight), &mask) in entries.iter_mut().zip(weights).zip(mask.as_slice())
                {
                    *out = if mask == 0.0 { 0.0 } else { weight };
                }
            },
        );
        WeightedPairs {
            a: &self.a,
            b: self.strips(),
            columns: self.columns,
            weights: padded,
        }
    }
}

pub(super) struct WeightedPairs<'a> {
    a: &'a Tensor,
    b: &'a [Strip],
    columns: usize,
    /// Flat, and with room for a whole strip at any entry.
    weights: Tensor,
}

impl WeightedPairs<'_> {
    /// Σ weight·d² for each input. A strip's lanes past the last column hold rubbish and are not summed.
    pub(super) fn squares(&self) -> Tensor {
        let d = self.a.dims()[1];
        let mut totals = Tensor::filled(&[d], 0.0);
        for (index, b) in self.b.iter().enumerate() {
            let first = index / d * LANES;
            let j = index % d;
            let a = self.a.as_slice().get(j..).unwrap_or(&[]);
            let weights = self.weights.as_slice().get(first..).unwrap_or(&[]);
            let sums = pulp::Arch::new().dispatch(StripSquares {
                a,
                d,
                b,
                weights,
                columns: self.columns,
            });
            totals.as_mut_slice()[j] += sums[..LANES.min(self.columns - first)].iter().sum::<f64>();
        }
        totals
    }

    /// Σ factor(j)·weight·d for each entry of `a`, and minus that for each entry of `b`.
    pub(super) fn pulls(&self, factor: impl Fn(usize) -> f64) -> [Tensor; 2] {
        let [rows, d] = self.a.dims();
        let mut sums = [rows, self.columns].map(|len| Tensor::filled(&[len, d], 0.0));
        let [on_a, on_b] = sums.each_mut().map(Tensor::as_mut_slice);
        for (index, b) in self.b.iter().enumerate() {
            let first = index / d * LANES;
            let j = index % d;
            let factor = factor(j);
            for i in 0..rows {
                let weights = &self.weights.as_slice()[i * self.columns..]
                    [first..self.columns.min(first + LANES)];
                for (lane, (weight, b)) in weights.iter().zip(b).enumerate() {
                    let pull = factor * weight * (self.a.as_slice()[i * d + j] - b);
                    on_a[i * d + j] += pull;
                    on_b[(first + lane) * d + j] -= pull;
                }
            }
        }
        sums
    }
}

/// Σᵢ weightsᵢ·(aᵢ − b)² for one input and one strip. The compiler vectorises this sum badly by itself.
struct StripSquares<'a> {
    a: &'a [f64],
    d: usize,
    b: &'a Strip,
    weights: &'a [f64],
    columns: usize,
}

impl WithSimd for StripSquares<'_> {
    type Output = Strip;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Strip {
        let mut result = [0.0; LANES];
        let (sums, _) = S::as_mut_simd_f64s(&mut result);
        let (b, _) = S::as_simd_f64s(self.b);
        for (i, &a) in self.a.iter().step_by(self.d).enumerate() {
            let weights = S::as_simd_f64s(&self.weights[i * self.columns..][..LANES]).0;
            for ((sum, &weight), &b) in sums.iter_mut().zip(weights).zip(b) {
                let gap = simd.sub_f64s(simd.splat_f64s(a), b);
                *sum = simd.mul_add_e_f64s(simd.mul_f64s(weight, gap), gap, *sum);
            }
        }
        result
    }
}
