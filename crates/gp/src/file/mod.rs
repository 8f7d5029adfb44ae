//! The model file. docs/model-file.md describes the format.
//!
//! `schema` is the format, `save` fills it from a fit, `load` rebuilds a fit from it with `restore`, and `atomic` writes any file.

mod atomic;
mod checksums;
mod load;
mod restore;
mod save;
mod schema;

pub use atomic::{check_writable, write_atomically};
pub use load::Loader;

/// The value of `format` in every version.
const FORMAT: &str = "krigrad-model";
