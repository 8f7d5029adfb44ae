//! Where to measure next. A sampling criterion is a graph of the posterior at new points, and higher is better.
//!
//! ```
//! use krigrad_gp::sampling::{self, ExpectedImprovement, Region};
//! use krigrad_gp::{Data, Model, criterion::Reml, kernel};
//!
//! let region = Region::new().range("x1", 0.0, 1.0);
//! let x = region.design(8, 0)?;
//! let y = x.column(0).mapv(|x| (x - 0.3).powi(2));
//! let fit = Model::new(kernel::matern52()).fit(&Data::new(x, y)?, Reml)?;
//! let next = fit.posterior().suggest(&ExpectedImprovement::minimize(), &region, 1, 0)?;
//! assert!((next.points[[0, 0]] - 0.3).abs() < 0.02);
//!
//! let lower_bound = sampling::from_fn(|new| Ok(2.0 * new.sd() - new.mean()));
//! assert_eq!(fit.posterior().suggest(&lower_bound, &region, 3, 0)?.points.nrows(), 3);
//! # Ok::<(), krigrad_gp::Error>(())
//! ```

// A design of levels and steps without needless repeats.
mod repeats;

// The values that each input may take.
mod region;

// Where new points may lie: in a region, or on a list.
mod space;

// One model, given its rows and the points that have been chosen.
mod member;

// What a criterion is written against.
mod new_points;

// The trait, and criteria from closures.
mod criterion;

// The built-in criteria.
mod builtin;

// A criterion over all the members of an average.
mod objective;

// The choice of one point, and of a batch as a whole.
mod search;

// The methods of a posterior.
mod suggest;

pub use builtin::{ExpectedImprovement, ThresholdUncertainty, VarianceReduction};
pub use criterion::{SamplingCriterion, from_fn, joint};
pub use new_points::{NewPoints, Reference};
pub use region::Region;
pub use suggest::Suggestions;
