//! The ops of an [`Array`](crate::Array). A few are primitives, and the rest are made of those.
//!
//! | file | primitives | made of them |
//! | --- | --- | --- |
//! | `views` | a strided view | slices, permutations of the axes, broadcasts, diagonals, joins |
//! | `reductions` | sums and running sums | means, products, extremes, log-sum-exp |
//! | `gather` | gather and scatter-add | masks, sorts and quantiles |
//! | `batches` | the product of stacks of matrices, and their separation | factorisations over leading axes |
//! | `einsum` | | sums of products over named axes |

mod batches;
mod einsum;
mod gather;
mod reductions;
mod views;

/// A shape as the entries before an axis, along it, and after it.
#[derive(Clone, Copy)]
struct Around {
    before: usize,
    len: usize,
    after: usize,
}

impl Around {
    #[track_caller]
    fn new(shape: &[usize], axis: usize) -> Self {
        assert!(axis < shape.len(), "the shape {shape:?} has no axis {axis}");
        Self {
            before: shape[..axis].iter().product(),
            len: shape[axis],
            after: shape[axis + 1..].iter().product(),
        }
    }

    /// Where each line along the axis starts. Its entries are `after` apart.
    fn lines(self) -> impl Iterator<Item = usize> {
        let of_block =
            move |block| (0..self.after).map(move |line| block * self.len * self.after + line);
        (0..self.before).flat_map(of_block)
    }
}
