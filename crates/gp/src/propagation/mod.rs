//! Expectation propagation (Minka, 2001), which lets the solvers serve outputs that are not normal.
//!
//! Each output is replaced by a site: a pseudo-observation with a noise of its own. A row's cavity is its latent value given
//! the other rows' sites, which is a leave-one-out prediction. Its site is then the one under which that cavity gets the mean
//! and the variance that the output itself would give it. docs/families.md has the formulas.
//!
//! | file | job |
//! | --- | --- |
//! | `update` | one sweep, as a graph |
//! | `sweeps` | sweeps until the sites have converged, off the tape |
//! | `approximation` | the normal process with those sites, as a graph of θ |

mod approximation;
mod sweeps;
mod update;

pub(crate) use approximation::Approximation;
pub(crate) use sweeps::Accuracy;
