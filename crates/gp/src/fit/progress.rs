//! What the descents of one fit share: their limits, their count of evaluations, and whether to stop.

use super::options::FitOptions;
use crate::model::Snapshot;
use crate::model::solver::{ExpectedProgress, Round};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

#[derive(Clone)]
pub(super) struct Progress<'a> {
    pub options: &'a FitOptions<'a>,
    /// That of the options, unless the round needs less.
    pub tolerance: f64,
    /// The problem from which another process can set up the first round. None keeps the descents here.
    pub origin: Option<Snapshot>,
    expected: Option<ExpectedProgress>,
    evaluations_before_round: usize,
    evaluations: Arc<AtomicUsize>,
    stopped: Arc<AtomicBool>,
}

impl<'a> Progress<'a> {
    pub(super) fn new(options: &'a FitOptions<'a>) -> Self {
        Self {
            options,
            tolerance: options.tolerance,
            origin: None,
            expected: None,
            evaluations_before_round: 0,
            evaluations: Arc::default(),
            stopped: Arc::default(),
        }
    }

    pub(super) fn in_round(&self, round: &Round) -> Self {
        Self {
            tolerance: self.tolerance.max(round.least_tolerance),
            expected: round.progress.clone(),
            evaluations_before_round: self.evaluations(),
            ..self.clone()
        }
    }

    pub(super) fn evaluations(&self) -> usize {
        self.evaluations.load(Ordering::Relaxed)
    }

    pub(super) fn count(&self, evaluations: usize) {
        self.evaluations.fetch_add(evaluations, Ordering::Relaxed);
    }

    pub(super) fn share_done(&self) -> Option<f64> {
        let ExpectedProgress {
            shares,
            evaluations,
        } = self.expected.as_ref()?;
        let in_round = self.evaluations() - self.evaluations_before_round;
        let of_round = f64::min(in_round as f64 / *evaluations as f64, 1.0);
        Some(shares.start + of_round * (shares.end - shares.start))
    }

    /// Ends every descent at its next iteration.
    pub(super) fn stop(&self) {
        self.stopped.store(true, Ordering::Relaxed);
    }

    pub(super) fn is_stopped(&self) -> bool {
        self.stopped.load(Ordering::Relaxed)
    }
}
