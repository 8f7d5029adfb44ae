//! Model files of release 0.1.0 keep opening.

mod files;
mod own_code;
