//! How a front end stops a fit, and has parts of it done in other processes.

use crate::error::{Error, Result, check_length, require};
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

type Delegate = dyn Fn(Vec<String>) -> Result<Vec<String>> + Send + Sync;

/// A front end's hold on a fit.
#[derive(Clone, Default)]
pub struct Control {
    /// Once it is set, every evaluation fails at once.
    pub is_cancelled: Arc<AtomicBool>,
    /// Gets the answer to each of some jobs, from the same release, model, options and data.
    pub delegate: Option<Arc<Delegate>>,
}

impl Control {
    /// An error if it is cancelled.
    pub fn check(&self) -> Result<()> {
        require!(
            !self.is_cancelled.load(Ordering::Relaxed),
            "the work was interrupted"
        );
        Ok(())
    }

    /// The answer to each of `jobs`. None if there is no delegate.
    pub fn ask<A: DeserializeOwned>(
        &self,
        jobs: impl Iterator<Item = impl Serialize>,
    ) -> Option<Result<Vec<A>>> {
        let delegate = self.delegate.as_ref()?;
        let jobs: Vec<String> = jobs.map(|job| encode(&job)).collect();
        let count = jobs.len();
        Some(delegate(jobs).and_then(|answers| {
            check_length("answers, one for each job", count, answers.len())?;
            answers.iter().map(|answer| decode(answer)).collect()
        }))
    }
}

/// A job or an answer as text.
pub fn encode(message: &impl Serialize) -> String {
    serde_json::to_string(message).expect("every key is a string")
}

/// The inverse of [`encode`].
pub fn decode<T: DeserializeOwned>(message: &str) -> Result<T> {
    serde_json::from_str(message).map_err(|error| {
        Error::Invalid(format!(
            "a worker may have another version of krigrad: {error}"
        ))
    })
}
