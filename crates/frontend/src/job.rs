//! The one kind of job that goes to another process.

use crate::caller::Caller;
use krigrad_gp::internal::encode;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// The worker has the same studies as its caller, so a job holds no data.
#[derive(Serialize, Deserialize)]
pub(crate) struct Job {
    /// Its place among them.
    pub study: usize,
    pub work: Work,
}

#[derive(Serialize, Deserialize)]
pub(crate) enum Work {
    /// What the library has handed out: one descent of a fit, or one candidate of `auto`.
    Part(String),
    /// A whole fit, without one of so many outer folds.
    WithoutFold {
        fold: usize,
        count: usize,
        seed: u64,
    },
}

impl Caller {
    /// For the fit of a lone study: what the library hands out goes to the delegate as jobs.
    pub(crate) fn with_parts_as_jobs(&self) -> Self {
        let mut caller = self.clone();
        if let Some(delegate) = self.control.delegate.clone() {
            let as_job = |part: String| {
                encode(&Job {
                    study: 0,
                    work: Work::Part(part),
                })
            };
            caller.control.delegate = Some(Arc::new(move |parts| {
                delegate(parts.into_iter().map(as_job).collect())
            }));
        }
        caller
    }
}
