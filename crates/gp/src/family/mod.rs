//! Outputs that are not normal: the distribution of y given the latent function f, and what it makes of a normal f.
//!
//! | file | job |
//! | --- | --- |
//! | `kind` | the families, as a user describes them |
//! | `bound` | a family that has met data |
//! | `densities` | ln p(y given f) and the outcome's moments, as graphs |
//! | `quadrature`, `tilted` | the integrals of that density against a normal f |
//! | `support`, `table` | where the outcomes lie, and a distribution on them |
//! | `own_moments` | the mean and the variance under a user's density |
//! | `fitted` | all that at fixed parameters, on plain numbers |

mod bound;
mod densities;
mod fitted;
mod kind;
mod own_moments;
mod quadrature;
mod support;
mod table;
mod tilted;

pub(crate) use bound::{BoundFamily, LatentScale};
pub(crate) use densities::Outputs;
pub(crate) use fitted::{Cavities, FittedFamily};
pub use kind::{Family, OwnFamily};
pub(crate) use quadrature::Span;
pub(crate) use support::Support;
pub(crate) use table::Table;
pub(crate) use tilted::Tilted;
