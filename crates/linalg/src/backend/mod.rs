//! The same functions on each back end. Callers have checked the shapes, and no matrix is empty.

#[cfg(not(feature = "mkl"))]
mod faer;
#[cfg(not(feature = "mkl"))]
pub(crate) use self::faer::*;

#[cfg(feature = "mkl")]
mod mkl;
#[cfg(feature = "mkl")]
pub(crate) use self::mkl::*;
