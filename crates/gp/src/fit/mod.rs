//! Finds the parameters that minimise a criterion. Each file uses only those above it, and `steps` joins them.

// A front end's hold on the work: cancelling, and jobs for other processes.
pub(crate) mod control;

// The settings of a search.
mod options;

// What its descents share.
mod progress;

// How many evaluations run at once.
pub(crate) mod concurrency;

// L-BFGS-B, for any function.
mod optimizer;

// The criterion as a search sees it, and what it does with the common scale.
mod objective;

// The optimiser's coordinates for θ.
mod coordinates;

// One descent from one start.
mod descent;

// The same in another process.
mod remote;

// Where descents begin.
mod starts;

// The best of several descents, with jitter if it is needed.
mod search;

// Such a search on each batch of rows that the solver asks for.
mod rounds;

// When a large error means that the other rows contradict a row.
mod held_out_errors;

// Which rows are outliers.
pub(crate) mod robust;

// Quick fits, for those who try many models.
pub(crate) mod quick;

// An output that leaves nothing to fit.
mod degenerate;

// Exact runs that pile up at a point.
pub(crate) mod piles;

// The common factor on variances and noise, afterwards.
mod calibration;

// What the user is warned of.
mod review;

// Intervals that cover, after a fit by the CRPS.
mod widening;

// Errors that are not normal, afterwards.
pub(crate) mod tails;

// How uncertain the estimates leave a prediction.
pub(crate) mod parameter_draws;

// What a family does without a process.
mod baseline;

// What a fit returns.
mod result;

// A fit that is an average of others.
mod average;

// Standard errors and influence.
mod uncertainty;

// A whole fit.
mod steps;

pub use control::Control;
pub use optimizer::minimum::{Minimum, minimize};
pub(crate) use optimizer::unit_cube::descend_in_unit_cube;
pub use options::{FitOptions, Step};
pub use result::{Fit, Member};
pub use uncertainty::{Influence, Uncertainty};
