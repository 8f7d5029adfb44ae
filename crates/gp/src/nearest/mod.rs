//! Nearest rows, and the order of Vecchia's approximation, for points in any number of dimensions.

mod finder;
mod order;
mod points;
mod split;
mod tree;

pub(crate) use finder::Finder;
pub(crate) use order::coarse_to_fine;
pub(crate) use points::IndexedPoints;
pub(crate) use tree::{Keys, Tree};
