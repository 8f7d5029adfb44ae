//! One file for each subcommand, `new_rows` for what `predict` and `sample` share, and `results` for what
//! `auto` and `fit` share.

mod auto;
mod compare;
mod completions;
mod design;
mod eval;
mod fit;
mod new_rows;
mod predict;
mod results;
mod sample;
mod suggest;

pub use auto::auto;
pub use compare::compare;
pub use completions::completions;
pub use design::design;
pub use eval::eval;
pub use fit::fit;
pub use predict::predict;
pub use sample::sample;
pub use suggest::suggest;
