//! Scaled squared distances between two sets of points.
//!
//! Sᵢₖ = Σⱼ ((aᵢⱼ − bₖⱼ)/ℓⱼ)². With d = aᵢⱼ − bₖⱼ: ℓ̄ⱼ = −2 Σ S̄d²/ℓⱼ³, āᵢⱼ = 2 Σₖ S̄d/ℓⱼ², b̄ₖⱼ = −2 Σᵢ S̄d/ℓⱼ².

use crate::simd::{self, LANES};
use crate::{Backward, Error, Forward, Matrix, Op, Tensor, Vector};
use pulp::{Simd, WithSimd};

impl<'t> Matrix<'t> {
    /// The squared distance from each row of `self` to each row of `other`, each column divided by its scale.
    ///
    /// It subtracts before it scales, so inputs far from the origin keep their digits. Nothing flows back from a
    /// distance of zero, so a square root of the result is safe.
    #[track_caller]
    pub fn squared_distances(self, other: Self, scales: Vector<'t>) -> Self {
        self.tape()
            .apply_one(Distances, &[self.any, other.any, scales.any])
            .typed()
    }

    /// `self[i, column] − other[k, column]` for each pair of rows (i, k).
    #[track_caller]
    pub fn differences(self, other: Self, column: usize) -> Self {
        self.slice(.., column..=column) - other.column(column)
    }
}

type Strip = [f64; LANES];

fn strips(tensor: &Tensor) -> &[Strip] {
    tensor.as_slice().as_chunks().0
}

/// `b` transposed in groups of LANES rows, padded with its last row: strip `group * d + j` holds column j.
fn pack(b: &Tensor) -> Tensor {
    let [rows, d] = b.dims();
    let mut packed = Tensor::scratch(&[rows.div_ceil(LANES) * d, LANES]);
    let entries = b.as_slice();
    for (index, strip) in packed
        .as_mut_slice()
        .as_chunks_mut::<LANES>()
        .0
        .iter_mut()
        .enumerate()
    {
        let first = index / d * LANES;
        let j = index % d;
        *strip = std::array::from_fn(|lane| entries[(first + lane).min(rows - 1) * d + j]);
    }
    packed
}

struct Distances;

impl Op for Distances {
    /// `b`, packed.
    type Saved = Tensor;

    fn name(&self) -> &'static str {
        "squared_distances"
    }

    fn forward(&self, pass: &mut Forward) -> Result<Tensor, Error> {
        let a = pass.input(0);
        let b = pass.input(1);
        let scales = pass.input(2).as_slice();
        let [rows, d] = a.dims();
        let columns = b.dims()[0];
        pass.require(
            b.dims()[1] == d && scales.len() == d,
            "the same number of columns and of scales",
        );
        let packed = pack(b);
        let inverses: Vec<f64> = scales.iter().map(|scale| 1.0 / scale).collect();
        let mut result = Tensor::scratch(&[rows, columns]);
        let a = a.as_slice();
        let b = strips(&packed);
        let out = result.as_mut_slice();
        simd::dispatch(
            #[inline(always)]
            || {
                for (i, row) in out.chunks_exact_mut(columns.max(1)).enumerate() {
                    for (group, out) in row.chunks_mut(LANES).enumerate() {
                        let mut sums = [0.0; LANES];
                        for ((a, b), inverse) in a[i * d..][..d]
                            .iter()
                            .zip(&b[group * d..][..d])
                            .zip(&inverses)
                        {
                            for lane in 0..LANES {
                                let h = (a - b[lane]) * inverse;
                                sums[lane] = h.mul_add(h, sums[lane]);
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
        pass.output(result);
        Ok(packed)
    }

    fn backward(&self, packed: &Tensor, pass: &mut Backward) {
        let a = pass.input(0);
        let b = pass.input(1);
        let scales = pass.input(2).as_slice();
        let pairs = Pairs {
            a,
            b: strips(packed),
            columns: b.dims()[0],
            weights: masked(&pass.adjoint(0), pass.output(0)),
        };
        if pass.wants(2) {
            let mut adjoint = pairs.weighted_squares();
            for (sum, scale) in adjoint.as_mut_slice().iter_mut().zip(scales) {
                *sum *= -2.0 / scale / scale / scale;
            }
            pass.give(2, adjoint);
        }
        if pass.wants(0) || pass.wants(1) {
            let [a_adjoint, b_adjoint] = pairs.pulls(scales);
            pass.give(0, a_adjoint);
            pass.give(1, b_adjoint);
        }
    }
}

/// The adjoint with zeros wherever the distance is zero, flat, and with room for a whole strip at any entry.
fn masked(adjoint: &Tensor, distances: &Tensor) -> Tensor {
    let mut weights = Tensor::scratch(&[adjoint.as_slice().len() + LANES]);
    let (entries, padding) = weights
        .as_mut_slice()
        .split_at_mut(adjoint.as_slice().len());
    padding.fill(0.0);
    simd::dispatch(
        #[inline(always)]
        || {
            for ((out, &adjoint), &distance) in entries
                .iter_mut()
                .zip(adjoint.as_slice())
                .zip(distances.as_slice())
            {
                *out = if distance == 0.0 { 0.0 } else { adjoint };
            }
        },
    );
    weights
}

/// Each pair of a row of `a` and one of the `columns` rows of `b`, with a weight.
struct Pairs<'a> {
    a: &'a Tensor,
    b: &'a [Strip],
    columns: usize,
    weights: Tensor,
}

impl Pairs<'_> {
    /// Σ S̄d² for each input. A strip's lanes past the last column hold rubbish and are not summed.
    fn weighted_squares(&self) -> Tensor {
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

    /// The adjoints of `a` and `b`.
    fn pulls(&self, scales: &[f64]) -> [Tensor; 2] {
        let [rows, d] = self.a.dims();
        let mut adjoints = [rows, self.columns].map(|len| Tensor::filled(&[len, d], 0.0));
        let [a_adjoint, b_adjoint] = adjoints.each_mut().map(Tensor::as_mut_slice);
        for (index, b) in self.b.iter().enumerate() {
            let first = index / d * LANES;
            let j = index % d;
            for i in 0..rows {
                let weights = &self.weights.as_slice()[i * self.columns..]
                    [first..self.columns.min(first + LANES)];
                for (lane, (weight, b)) in weights.iter().zip(b).enumerate() {
                    let pull =
                        2.0 / scales[j] / scales[j] * weight * (self.a.as_slice()[i * d + j] - b);
                    a_adjoint[i * d + j] += pull;
                    b_adjoint[(first + lane) * d + j] -= pull;
                }
            }
        }
        adjoints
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
