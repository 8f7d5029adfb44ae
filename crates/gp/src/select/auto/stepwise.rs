//! Grows a model a step at a time: every idea is tried on the best so far, and the one that gains most is kept.

use super::candidate::Candidate;
use super::candidate_fit::{Fitted, Fitter, Proposal};
use super::choice::Trial;
use super::hold_out::HoldOut;
use super::ideas::Idea;
use super::structure::{Levels, Structure};
use crate::error::Result;
use crate::fit::concurrency;

/// A step must gain this many nats to be kept.
const LEAST_GAIN: f64 = 0.5;
/// On a short table trials are cheap and their results uncertain, so an idea is dropped only if it loses this many nats.
const SHORT_TABLE: usize = 200;
const SLACK: f64 = 12.0;

pub(super) type Observer<'a> = dyn Fn(&Trial) + Send + Sync + 'a;

/// Where the search from one start stands.
struct Path {
    best: Candidate,
    /// Those that are still worth trying.
    ideas: Vec<Idea>,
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
        let profile = &stepwise.fitter.profile;
        if profile.has_few_levels && !profile.is_long {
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

    fn grow_from(&mut self, best: Candidate) -> Result<()> {
        self.candidates.push(best.clone());
        let mut path = Path {
            best,
            ideas: Idea::STEPS.to_vec(),
        };
        while self.step(&mut path)? {}

        path.ideas.extend(Idea::STEPS_BACK);
        while self.step(&mut path)? {}
        Ok(())
    }

    /// Tries each idea on the best candidate, and drops those that do not help. Returns whether one was kept.
    fn step(&mut self, path: &mut Path) -> Result<bool> {
        let proposals = self.proposals(path);
        let outcomes = self.try_all(&proposals, &path.best)?;
        let to_beat = path.best.cost;
        let is_short = self.fitter.rows.scored().rows() <= SHORT_TABLE;
        let slack = if is_short { SLACK } else { 0.0 };

        let mut winner = None;
        for (proposal, outcome) in proposals.into_iter().zip(outcomes) {
            if let Some(outcome) = &outcome {
                self.trials.push(Trial::new(
                    proposal.idea.words(),
                    proposal.structure,
                    outcome,
                ));
            }
            let Some(Ok(candidate)) = outcome else {
                path.ideas.retain(|&idea| idea != proposal.idea);
                continue;
            };
            let gain = to_beat - candidate.cost;
            if gain < -slack {
                path.ideas.retain(|&idea| idea != proposal.idea);
            }
            if gain > LEAST_GAIN && candidate.cost < path.best.cost {
                path.best = candidate.clone();
                winner = Some(self.trials.len() - 1);
            }
            self.candidates.push(candidate);
        }
        if let Some(winner) = winner {
            self.trials[winner].was_kept = true;
        }
        Ok(winner.is_some())
    }

    /// Those that lead to a structure that has not been tried.
    fn proposals(&self, path: &Path) -> Vec<Proposal> {
        let is_new = |structure: &Structure| {
            self.candidates
                .iter()
                .all(|known| known.structure != *structure)
        };
        let propose = |&idea: &Idea| {
            let structure = idea
                .apply(path.best.structure, &self.fitter.profile)
                .filter(is_new)?;
            Some(Proposal { idea, structure })
        };
        path.ideas.iter().filter_map(propose).collect()
    }

    /// None for an idea that has nothing to work on.
    fn try_all(
        &self,
        proposals: &[Proposal],
        best: &Candidate,
    ) -> Result<Vec<Option<Result<Candidate>>>> {
        let best = Fitted {
            structure: best.structure,
            problem: best.problem.clone(),
        };
        let answers = self.fitter.delegate(proposals, &best).transpose()?;
        Ok(concurrency::run(&best.problem, proposals.len(), |index| {
            let proposal = proposals[index];
            let attempt = match &answers {
                Some(answers) => self.fitter.receive(&answers[index]),
                None => self.fitter.attempt(proposal, &best),
            };
            let judge =
                |fitted: Fitted| Candidate::judge(fitted.structure, fitted.problem, &self.hold_out);
            let outcome = attempt.transpose()?.and_then(judge);
            (self.observer)(&Trial::new(
                proposal.idea.words(),
                proposal.structure,
                &outcome,
            ));
            Some(outcome)
        }))
    }
}
