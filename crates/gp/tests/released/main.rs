//! The two promises: programs written against release 0.1.0 keep working, and its model files keep opening.
//!
//! These tests passed on that release, commit 6775cb6. A change that needs one of them edited breaks a promise.

mod ad;
mod files;
mod gp;
mod own_code;
