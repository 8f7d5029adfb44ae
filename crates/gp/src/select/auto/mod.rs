//! Chooses a model for a table, and averages its best few. Each file uses only those above it, and `steps` joins them.

// The seasons that people know.
mod calendar;

// What the table is like.
mod profile;

// The solver that suits it.
mod solver;

// The choices that make a candidate.
mod structure;

// The model that they stand for.
mod model;

// The steps from one structure to the next.
mod ideas;

// The rows that candidates are fitted to.
mod comparison_rows;

// A candidate's starts, from the fit before it.
mod warm_start;

// The starts of a series with a calendar.
mod calendar_start;

// The fit of one candidate, here or in another process.
mod candidate_fit;

// The held-out predictions that candidates are compared on.
mod hold_out;

// The cost that ranks them.
mod candidate;

// The result.
mod choice;

// The search.
mod stepwise;

// The members of the average, and their weights.
mod weights;

// Their fits to all rows.
mod members;

// The whole choice.
mod steps;

pub use candidate_fit::AutoWorker;
pub use choice::{Choice, Chosen, Trial};
pub use steps::Auto;
