//! What an op's forward pass can fail with.

use krigrad_linalg as linalg;

/// A numerical failure in an op's forward pass. Rows and columns count from 0.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A Cholesky pivot was negative, not finite, or lost in rounding.
    #[error("the matrix is not positive definite to working precision (pivot {pivot})")]
    NotPositiveDefinite {
        /// The first such row.
        pivot: usize,
    },
    /// A pivot of a triangular or general matrix was zero, not finite, or lost in rounding.
    #[error("the matrix is singular to working precision (pivot {pivot})")]
    Singular {
        /// The first such row.
        pivot: usize,
    },
    /// The columns of a trend basis are linearly dependent.
    #[error("term {column} of the trend is a combination of the terms before it")]
    CollinearTrend {
        /// The first dependent column.
        column: usize,
    },
    /// The rows that remain when one row or fold is held out do not determine the trend.
    #[error("the trend cannot be estimated once row {row}, or its fold, is held out")]
    TrendNeedsRow {
        /// The row, or the first row of the fold.
        row: usize,
    },
    /// Forward mode met an op that does not implement [`Op::tangent`](crate::Op::tangent).
    #[error(
        "`{op}` has no tangent, which forward mode and second derivatives need; implement `Op::tangent` for it"
    )]
    #[non_exhaustive]
    NoTangent {
        /// The op's name.
        op: &'static str,
    },
    /// The chain rule's second derivatives are wrong at this point, or there are none.
    #[error(
        "the second derivatives are not known here: `abs`, `sqrt`, `pow`, `max`, `min` or a comparison is exactly at its \
         kink, and the gradient nearby contradicts the chain rule. Move the point, or write the function without the kink"
    )]
    Kink,
    /// Any other failure. A user's op reports through this one.
    #[error("{0}")]
    Other(String),
    /// The iteration of a [fixed point](crate::Tape::fixed_point) did not converge.
    #[error("the iteration of a fixed point did not converge")]
    NoFixedPoint,
}

impl From<linalg::Error> for Error {
    fn from(error: linalg::Error) -> Self {
        match error {
            linalg::Error::NotPositiveDefinite { pivot } => Self::NotPositiveDefinite { pivot },
            linalg::Error::Singular { pivot } => Self::Singular { pivot },
            other => Self::Other(other.to_string()),
        }
    }
}
