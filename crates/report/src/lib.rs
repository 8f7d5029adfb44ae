//! An HTML report of a fitted Gaussian process: one page with no script and no outside resource.
//!
//! ```
//! use krigrad_gp::{Data, Model, design, kernel};
//!
//! let x = design::latin_hypercube(20, 1, 0);
//! let data = Data::new(x.clone(), (6.0 * &x.column(0)).sin())?;
//! let posterior = Model::new(kernel::matern52()).posterior(&data)?;
//! let page = krigrad_report::Report::new(&posterior).html()?;
//! assert!(page.contains("QQ plot"));
//! # Ok::<(), krigrad_gp::Error>(())
//! ```

pub mod chart;
mod function;
mod held_out;
mod html;
mod outcome;
mod page;
mod relevance;
mod reliability;
mod text;

pub use page::Report;
pub use text::rounded;
