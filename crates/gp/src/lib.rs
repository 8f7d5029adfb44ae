//! Gaussian processes in which kernels, scoring rules and criteria are graphs, so that none needs a gradient formula.
//!
//! ```
//! use krigrad_gp::ad::Vector;
//! use krigrad_gp::criterion::Loo;
//! use krigrad_gp::ndarray::array;
//! use krigrad_gp::score::Normal;
//! use krigrad_gp::{Data, Model, design, kernel};
//!
//! fn hyvarinen<'t>(p: Normal<'t>, y: Vector<'t>) -> Vector<'t> {
//!     (p.standardize(y).square() - 2.0) / p.variance()
//! }
//!
//! let x = design::latin_hypercube(30, 1, 0);
//! let y = x.column(0).mapv(|x| (6.0 * x).sin() + 0.05 * (900.0 * x).cos());
//! let fit = Model::new(kernel::matern52()).fit(&Data::new(x, y)?, Loo::new(hyvarinen))?;
//! let prediction = fit.posterior().predict(&array![[0.5]])?;
//! assert!((prediction.mean()[0] - 3f64.sin()).abs() < 0.1);
//! # Ok::<(), krigrad_gp::Error>(())
//! ```
//!
//! | type | what it is |
//! | --- | --- |
//! | [`Model`] | a [`kernel`], a [`Trend`], a [`Noise`], a [`Transform`] and a [`Family`], before any data |
//! | [`Problem`] | a model bound to [`Data`], at given [`Parameters`]; it evaluates a [`criterion`] and its gradient |
//! | [`Graph`] | a problem on a tape, differentiable in its parameters, inputs and outputs |
//! | [`Fit`] | the parameters that minimise a criterion, with the trace and the [`Warning`]s; it saves and loads |
//! | [`Posterior`] | the factorised process, which predicts and draws |
//!
//! Lower is better for every rule and criterion. Rows and columns count from 0.

// In the order of the layers: each module uses only those above it.
mod error;

pub mod design;
mod memo;
mod ratios;
mod scanner;
mod statistics;

mod data;
mod nearest;

mod parameter;

mod program;

pub mod warning;

pub mod kernel;
pub mod score;

mod family;

mod model;

mod solver;

mod propagation;

pub mod criterion;

mod posterior;

mod fit;

pub mod select;

pub mod sampling;

mod file;

#[cfg(feature = "internal")]
pub mod internal;
#[cfg(not(feature = "internal"))]
#[allow(dead_code, unused_imports, reason = "it is not exported")]
mod internal;

pub use criterion::evaluation::Evaluation;
pub use criterion::graph::Graph;
pub use data::{Censoring, Data};
pub use error::{Error, Result};
pub use family::{Family, OwnFamily};
pub use file::Loader;

pub use fit::{Fit, FitOptions, Influence, Member, Minimum, Step, Uncertainty, minimize};
pub use krigrad_ad as ad;
pub use model::{Basis, Mean, Model, Noise, OwnNoise, OwnTransform, Problem, Transform, Trend};
pub use ndarray;
pub use parameter::{Parameter, Parameters, Role};

pub use posterior::{Coefficient, Diagnostics, Joint, Posterior, Prediction, SpotCheck};
pub use warning::{Warning, WarningKind};

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
