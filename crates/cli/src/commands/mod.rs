//! One file for each subcommand, and `forecast` for what `predict` and `sample` share.

mod compare;
mod eval;
mod fit;
mod forecast;
mod predict;
mod sample;

pub use compare::compare;
pub use eval::eval;
pub use fit::fit;
pub use predict::predict;
pub use sample::sample;
