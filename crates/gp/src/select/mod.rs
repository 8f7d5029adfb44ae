//! Chooses between models: [`Auto`] does it for you, and [`OuterFolds`] compares any by nested cross-validation.
//!
//! A criterion's own held-out score flatters the fit that minimised it, so each model is fitted again without each
//! outer fold, and scored on the rows that it did not see.
//!
//! ```
//! use krigrad_gp::criterion::{Goal, Validation};
//! use krigrad_gp::select::OuterFolds;
//! use krigrad_gp::{Data, FitOptions, Model, design, kernel};
//!
//! let x = design::latin_hypercube(30, 1, 0);
//! let data = Data::new(x.clone(), (6.0 * &x.column(0)).sin())?;
//! let folds = OuterFolds::new(&data, &Validation::default(), 5, 0)?;
//! let reml: Goal = "reml".parse()?;
//! let assess = |kernel| folds.assess(&Model::new(kernel), &reml, &FitOptions::new(), || ());
//! let gap = assess(kernel::linear())?.behind(&assess(kernel::matern52())?);
//! assert!(gap.value > 2.0 * gap.standard_error);
//! # Ok::<(), krigrad_gp::Error>(())
//! ```

mod assessment;
pub(crate) mod auto;
mod hints;
mod outer_folds;

pub use assessment::{Assessment, Estimate};

pub use auto::{Auto, Choice, Chosen, Trial};
pub use hints::{Hint, hints};
pub use outer_folds::OuterFolds;
