mod compare;
mod fit;
mod predict;

pub use compare::compare;
pub use fit::{eval, fit};
pub use predict::{predict, sample};
