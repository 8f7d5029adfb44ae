//! What a user's request means, whether it comes from the command or from Python.
//!
//! This crate serves those two alone, and any release may change it.

pub mod identifiers;
pub mod levels;
