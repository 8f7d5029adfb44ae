//! Grows a model a step at a time: every idea is tried on the best so far, and the one that gains most is kept.

use super::candidate::Candidate;
use super::candidate_fit::{Attempt, Fitter, Proposal};
use super::choice::Trial;
use super::hold_out::HoldOut;
use super::ideas::Idea;
use super::structure::{Levels, Structure};
use crate::data::Data;
use crate::error::Result;
use crate::fit::concurrency;
use crate::kernel::rounded;
use std::sync::{Mutex, PoisonError};

/// A descent ends when three iterations gain fewer nats in total, or fewer for each row.
const TOLERANCE: f64 = 0.2;
const TOLERANCE_PER_ROW: f64 = 2e-3;

/// A step must gain this many nats to be kept.
const LEAST_GAIN: f64 = 0.5;
/// On a short table trials are cheap and their results uncertain, so an idea is dropped only if it loses this many nats.
const SHORT_TABLE: usize = 200;
const SLACK: f64 = 12.0;

/// Going further takes as long again, and predicts no better. It has one digit, as users are shown it.
pub(super) fn tolerance(data: &Data) -> f64 {
    rounded(TOLERANCE_PER_ROW.max(TOLERANCE / data.rows() as f64), 1)
}

pub(super) type Observer<'a> = dyn Fn(&Trial) + Send + Sync + 'a;

struct Tried {
    trial: Trial,
    /// None if it failed.
    candidate: Option<Candidate>,
}

pub(super) struct Stepwise<'a> {
    pub fitter: Fitter<'a>,
    pub hold_out: HoldOut,
    observer: &'a Observer<'a>,
    pub candidates: Vec<Candidate>,
    pub trials: Vec<Trial>,
}

impl<'a> Stepwise<'a> {
    /// It fails only if the plain model does.
    pub(super) fn run(
        fitter: Fitter<'a>,
        hold_out: HoldOut,
        observer: &'a Observer<'a>,
    ) -> Result<Self> {
        let mut stepwise = Self {
            fitter,
            hold_out,
            observer,
            candidates: Vec::new(),
            trials: Vec::new(),
        };
        let first = stepwise.begin(Structure::PLAIN, "a plain start")?;
        stepwise.grow_from(first)?;
        if stepwise.fitter.profile.has_few_levels {
            let start = Structure::with_levels(Levels::Dummies);
            // A failure of the start itself is among the trials.
            if let Ok(first) = stepwise.begin(start, "a new start, with a distance for each level")
            {
                stepwise.grow_from(first)?;
            }
        }
        Ok(stepwise)
    }

    fn begin(&mut self, mut structure: Structure, words: &'static str) -> Result<Candidate> {
        // Within a series a wandering level fits about as well as a trend, but forecasts none. An idle line shrinks away.
        structure.line = self.fitter.profile.time.is_some();
        let outcome = self
            .fitter
            .fit_from_scratch(structure)
            .and_then(|problem| Candidate::judge(structure, problem, &self.hold_out));
        let trial = Trial::new(words, structure, &outcome);
        (self.observer)(&trial);
        self.trials.push(Trial {
            was_kept: outcome.is_ok(),
            ..trial
        });
        outcome
    }

    fn grow_from(&mut self, mut best: Candidate) -> Result<()> {
        self.candidates.push(best.clone());

        let mut ideas = Idea::STEPS.to_vec();
        let mut once_helped = Vec::new();
        while self.step(&mut best, &mut ideas, &mut once_helped)? {}
        // What helped an earlier model and not a later one may help the last.
        ideas.extend(Idea::STEPS_BACK);
        ideas.extend(
            once_helped
                .iter()
                .filter(|idea| !ideas.contains(idea))
                .copied()
                .collect::<Vec<_>>(),
        );
        while self.step(&mut best, &mut ideas, &mut once_helped)? {}
        Ok(())
    }

    /// Tries `ideas` on `best`, and drops those that do not help. Returns whether `best` has changed.
    fn step(
        &mut self,
        best: &mut Candidate,
        ideas: &mut Vec<Idea>,
        once_helped: &mut Vec<Idea>,
    ) -> Result<bool> {
        let is_new = |structure: &Structure| {
            self.candidates
                .iter()
                .all(|known| known.structure != *structure)
        };
        let propose = |&idea: &Idea| {
            let structure = idea
                .apply(best.structure, &self.fitter.profile)
                .filter(is_new)?;
            Some(Proposal { idea, structure })
        };
        let due: Vec<Proposal> = ideas.iter().filter_map(propose).collect();
        let outcomes = self.try_all(&due, best)?;

        let to_beat = best.cost;
        let slack = if self.fitter.arena.rows().rows() <= SHORT_TABLE {
            SLACK
        } else {
            0.0
        };
        let mut winner = None;
        for (Proposal { idea, .. }, outcome) in due.into_iter().zip(outcomes) {
            let (trial, candidate) = outcome.map(|tried| (tried.trial, tried.candidate)).unzip();
            self.trials.extend(trial);
            let candidate = candidate.flatten();
            let gain = candidate
                .as_ref()
                .map_or(f64::NEG_INFINITY, |candidate| to_beat - candidate.cost);
            if gain > 0.0 && !once_helped.contains(&idea) {
                once_helped.push(idea);
            }
            if gain < -slack {
                ideas.retain(|&other| other != idea);
            }
            if let Some(candidate) = candidate {
                if gain > LEAST_GAIN && candidate.cost < best.cost {
                    *best = candidate.clone();
                    winner = Some(self.trials.len() - 1);
                }
                self.candidates.push(candidate);
            }
        }
        if let Some(winner) = winner {
            self.trials[winner].was_kept = true;
        }
        Ok(winner.is_some())
    }

    /// None for an idea that has nothing to work on.
    fn try_all(&self, due: &[Proposal], best: &Candidate) -> Result<Vec<Option<Tried>>> {
        let mut delegated: Vec<Option<Attempt>> = due.iter().map(|_| None).collect();
        if let Some(attempts) = self.fitter.delegate(due, best) {
            delegated = attempts?.into_iter().map(Some).collect();
        }
        let delegated = Mutex::new(delegated);
        Ok(concurrency::run(&best.problem, due.len(), |index| {
            let proposal = due[index];
            let attempt = delegated.lock().unwrap_or_else(PoisonError::into_inner)[index].take();
            let attempt = attempt.unwrap_or_else(|| {
                self.fitter
                    .attempt(proposal, &best.structure, &best.problem)
            });
            let outcome = attempt.transpose()?.and_then(|fitted| {
                Candidate::judge(fitted.structure, fitted.problem, &self.hold_out)
            });
            let trial = Trial::new(proposal.idea.words(), proposal.structure, &outcome);
            (self.observer)(&trial);
            Some(Tried {
                trial,
                candidate: outcome.ok(),
            })
        }))
    }
}
