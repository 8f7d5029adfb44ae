//! Sᵢₖ = Σⱼ ((aᵢⱼ − bₖⱼ)/ℓⱼ)². With d = aᵢⱼ − bₖⱼ: ℓ̄ⱼ = −2 Σ S̄d²/ℓⱼ³, āᵢⱼ = 2 Σₖ S̄d/ℓⱼ², b̄ₖⱼ = −2 Σᵢ S̄d/ℓⱼ².

use crate::simd::{self, LANES};
use crate::{Backward, Error, Forward, Matrix, Op, Tensor, Vector};

impl<'t> Matrix<'t> {
    /// The squared distance from each row of `self` to each row of `other`, each column divided by its scale.
    ///
    /// It subtracts before it scales, so inputs far from the origin keep their digits. Nothing flows back from a
    /// distance of zero, so a square root of the result is safe.
    #[track_caller]
    pub fn squared_distances(self, other: Self, scales: Vector<'t>) -> Self {
        self.tape().apply_one(Distances, &[self.any, other.any, scales.any]).typed()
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
    for (index, strip) in packed.as_mut_slice().as_chunks_mut::<LANES>().0.iter_mut().enumerate() {
        let (first, j) = (index / d * LANES, index % d);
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
        let (a, b, scales) = (pass.input(0), pass.input(1), pass.input(2).as_slice());
        let ([rows, d], columns) = (a.dims(), b.dims()[0]);
        pass.require(b.dims()[1] == d && scales.len() == d, "the same number of columns and of scales");
        let (packed, inverses) = (pack(b), scales.iter().map(|scale| 1.0 / scale).collect::<Vec<_>>());
        let mut result = Tensor::scratch(&[rows, columns]);
        let (a, b, out) = (a.as_slice(), strips(&packed), result.as_mut_slice());
        simd::dispatch(
            #[inline(always)]
            || {
                for (i, row) in out.chunks_exact_mut(columns.max(1)).enumerate() {
                    for (group, out) in row.chunks_mut(LANES).enumerate() {
                        let mut sums = [0.0; LANES];
                        for ((a, b), inverse) in a[i * d..][..d].iter().zip(&b[group * d..][..d]).zip(&inverses) {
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
        let (a, b, scales) = (pass.input(0), pass.input(1), pass.input(2).as_slice());
        let ([rows, d], columns) = (a.dims(), b.dims()[0]);
        let (adjoint, distances) = (pass.adjoint(0), pass.output(0).as_slice());
        let mut adjoints = [0, 1, 2].map(|i| pass.wants(i).then(|| Tensor::filled(pass.input(i).shape(), 0.0)));
        let [mut a_adjoint, mut b_adjoint, mut scale_adjoint] =
            adjoints.each_mut().map(|adjoint| adjoint.as_mut().map(Tensor::as_mut_slice));
        let mut weights = Tensor::scratch(&[rows, LANES]);
        let (a, weights, adjoint) = (a.as_slice(), weights.as_mut_slice().as_chunks_mut().0, adjoint.as_slice());
        simd::dispatch(
            #[inline(always)]
            || {
                for (group, first) in (0..columns).step_by(LANES).enumerate() {
                    let width = LANES.min(columns - first);
                    for (i, weights) in weights.iter_mut().enumerate() {
                        let at = i * columns + first..i * columns + first + width;
                        *weights = masked(&adjoint[at.clone()], &distances[at]);
                    }
                    for (j, (b, scale)) in strips(packed)[group * d..][..d].iter().zip(scales).enumerate() {
                        let factor = 2.0 / scale / scale;
                        if let Some(out) = &mut scale_adjoint {
                            let mut sums = [0.0; LANES];
                            for (weights, a) in weights.iter().zip(a.chunks_exact(d)) {
                                for lane in 0..LANES {
                                    let gap = a[j] - b[lane];
                                    sums[lane] = (weights[lane] * gap).mul_add(gap, sums[lane]);
                                }
                            }
                            out[j] -= factor / scale * total(sums);
                        }
                        for (i, weights) in weights.iter().enumerate().take_while(|_| pass.wants(0) || pass.wants(1)) {
                            let pulls: Strip = std::array::from_fn(|k| factor * weights[k] * (a[i * d + j] - b[k]));
                            if let Some(out) = &mut a_adjoint {
                                out[i * d + j] += total(pulls);
                            }
                            if let Some(out) = &mut b_adjoint {
                                (0..width).for_each(|lane| out[(first + lane) * d + j] -= pulls[lane]);
                            }
                        }
                    }
                }
            },
        );
        for (input, adjoint) in adjoints.into_iter().enumerate() {
            adjoint.into_iter().for_each(|adjoint| pass.give(input, adjoint));
        }
    }
}

/// Up to LANES adjoints, with zeros for padding and wherever the distance is zero.
#[inline(always)]
fn masked(adjoints: &[f64], distances: &[f64]) -> Strip {
    let mut strip = [0.0; LANES];
    let mut fill = |len: usize| {
        for ((out, &adjoint), &distance) in strip[..len].iter_mut().zip(&adjoints[..len]).zip(&distances[..len]) {
            *out = if distance == 0.0 { 0.0 } else { adjoint };
        }
    };
    // A constant length lets the common case unroll.
    if adjoints.len() == LANES {
        fill(LANES)
    } else {
        fill(adjoints.len())
    }
    strip
}

#[inline(always)]
fn total(strip: Strip) -> f64 {
    let eighths: [f64; 8] = std::array::from_fn(|k| (strip[k] + strip[k + 8]) + (strip[k + 16] + strip[k + 24]));
    eighths.iter().sum()
}
