//! Grows a model a step at a time: every idea is tried on the best so far, and the one that gains most is kept.

use super::calendar::Seasons;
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

/// On a longer one, a round retries only so many ideas, those that gained most before. The others wait until these gain no more.
const RETRIED: usize = 3;

/// Where each trial takes seconds, an idea is retried only if it gained this many nats. With 8 the elevators table lost 2%.
const PROMISE_ON_LONG_TABLE: f64 = 4.0;

pub(super) type Observer<'a> = dyn Fn(&Trial) + Send + Sync + 'a;

/// Where the search from one start stands.
struct Path {
    best: Candidate,
    /// The ideas that are still worth trying.
    prospects: Vec<Prospect>,
}

struct Prospect {
    idea: Idea,
    /// In nats, when it was last tried.
    gain: Option<f64>,
}

impl Path {
    /// Each of these `ideas` is to be tried, whatever it gained before.
    fn add(&mut self, ideas: &[Idea]) {
        self.prospects.retain(|known| !ideas.contains(&known.idea));
        self.prospects
            .extend(ideas.iter().map(|&idea| Prospect { idea, gain: None }));
    }

    /// With None, the idea is dropped.
    fn note(&mut self, idea: Idea, gain: Option<f64>) {
        self.prospects.retain(|known| known.idea != idea);
        self.prospects.extend(gain.map(|_| Prospect { idea, gain }));
    }
}

pub(super) struct Stepwise<'a> {
    pub fitter: Fitter<'a>,
    pub hold_out: HoldOut,
    observer: &'a Observer<'a>,
    pub candidates: Vec<Candidate>,
    pub trials: Vec<Trial>,
    /// The ideas that have gained somewhere.
    helpful: Vec<Idea>,
    /// What trials set out for. One may end in another structure, such as a logarithm for a fitted power.
    proposed: Vec<Structure>,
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
            helpful: Vec::new(),
            proposed: Vec::new(),
        };
        let plain = stepwise.begin(Structure::PLAIN, "a plain start")?;
        let first = stepwise.better_start(plain);
        stepwise.grow_from(first, &Idea::STEPS)?;

        let profile = &stepwise.fitter.profile;
        if profile.has_few_levels && !profile.is_long {
            let start = Structure::with_levels(Levels::Dummies);
            // A failure of the start itself is among the trials.
            if let Ok(first) = stepwise.begin(start, "a new start, with a distance for each level")
            {
                let mut ideas = Idea::STEPS.to_vec();
                ideas.retain(|idea| stepwise.is_short() || stepwise.helpful.contains(idea));
                stepwise.grow_from(first, &ideas)?;
            }
        }
        Ok(stepwise)
    }

    fn is_short(&self) -> bool {
        self.fitter.rows.scored().rows() <= SHORT_TABLE
    }

    /// The `plain` start, or one that suits the table better: with the seasons of its calendar, or its skewed inputs on a log
    /// scale. The second is taken unless it is clearly worse, as it often gains only after other steps.
    fn better_start(&mut self, plain: Candidate) -> Candidate {
        let profile = &self.fitter.profile;
        let calendar = profile
            .time
            .as_ref()
            .map_or(Seasons::NONE, |time| time.calendar);
        let (other, to_beat) = if calendar != Seasons::NONE {
            let words = "the seasons of the calendar, and a level that drifts";
            (
                self.begin(Structure::of_series(calendar), words),
                plain.cost,
            )
        } else if let Some(unskewed) = Idea::Unskew.apply(plain.structure, profile) {
            (
                self.begin(unskewed, Idea::Unskew.words()),
                plain.cost + SLACK,
            )
        } else {
            return plain;
        };
        let Ok(other) = other else {
            return plain;
        };
        let is_kept = other.cost < to_beat;
        self.trials
            .last_mut()
            .expect("it has just been tried")
            .was_kept = is_kept;
        let (kept, left) = if is_kept {
            (other, plain)
        } else {
            (plain, other)
        };
        self.candidates.push(left);
        kept
    }

    fn begin(&mut self, mut structure: Structure, words: &'static str) -> Result<Candidate> {
        // Within a series a wandering level fits about as well as a trend, but forecasts none. An idle line shrinks away.
        structure.line = self.fitter.profile.time.is_some();
        let outcome = self.fitter.fit_from_scratch(structure).and_then(|problem| {
            Candidate::judge(structure, problem, &self.hold_out, &self.fitter.profile)
        });
        let trial = Trial::new(words, structure, &outcome);
        (self.observer)(&trial);
        self.trials.push(Trial {
            was_kept: outcome.is_ok(),
            ..trial
        });
        outcome
    }

    fn grow_from(&mut self, best: Candidate, ideas: &[Idea]) -> Result<()> {
        self.candidates.push(best.clone());
        let mut path = Path {
            best,
            prospects: Vec::new(),
        };
        for stage in self.stages(ideas) {
            path.add(&stage);
            while self.step(&mut path)? {}
        }
        Ok(())
    }

    /// The ideas of each stage are tried until none gains, and then those of the next.
    fn stages(&self, ideas: &[Idea]) -> [Vec<Idea>; 2] {
        if self.fitter.profile.is_long {
            // What the other ideas gain depends on the output's scale, so settling that first spares a round of them.
            let (first, others) = ideas
                .iter()
                .partition(|idea| Idea::OF_OUTPUT.contains(idea));
            return [first, others];
        }
        let second_chances = Idea::SECOND_CHANCES
            .iter()
            .filter(|idea| ideas.contains(idea));
        let last = Idea::STEPS_BACK.iter().chain(second_chances);
        [ideas.to_vec(), last.copied().collect()]
    }

    /// In nats. An idea that gained less is not tried again.
    fn least_promise(&self) -> f64 {
        if self.is_short() {
            -SLACK
        } else if self.fitter.profile.is_long {
            PROMISE_ON_LONG_TABLE
        } else {
            0.0
        }
    }

    /// Tries some ideas on the best candidate, and drops those that do not help. Returns whether any was left to try.
    fn step(&mut self, path: &mut Path) -> Result<bool> {
        let proposals = self.proposals(path);
        if proposals.is_empty() {
            return Ok(false);
        }
        let outcomes = self.try_all(&proposals, &path.best)?;
        let to_beat = path.best.cost;
        let least_promise = self.least_promise();

        let mut winner = None;
        for (proposal, outcome) in proposals.into_iter().zip(outcomes) {
            self.proposed.push(proposal.structure);
            if let Some(outcome) = &outcome {
                self.trials.push(Trial::new(
                    proposal.idea.words(),
                    proposal.structure,
                    outcome,
                ));
            }
            let Some(Ok(candidate)) = outcome else {
                path.note(proposal.idea, None);
                continue;
            };
            let gain = to_beat - candidate.cost;
            path.note(
                proposal.idea,
                Some(gain).filter(|&gain| gain >= least_promise),
            );
            if gain > LEAST_GAIN {
                self.helpful.push(proposal.idea);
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
        Ok(true)
    }

    /// Those that lead to a structure that has not been tried.
    fn proposals(&self, path: &Path) -> Vec<Proposal> {
        let is_new = |structure: &Structure| {
            let mut fitted = self.candidates.iter().map(|known| &known.structure);
            !self.proposed.contains(structure) && fitted.all(|known| known != structure)
        };
        let propose = |prospect: &Prospect| {
            let idea = prospect.idea;
            let structure = idea
                .apply(path.best.structure, &self.fitter.profile)
                .filter(is_new)?;
            Some(Proposal { idea, structure })
        };
        let (untried, mut tried): (Vec<_>, Vec<_>) = path
            .prospects
            .iter()
            .partition(|prospect| prospect.gain.is_none());
        tried.sort_by(|a, b| b.gain.partial_cmp(&a.gain).expect("costs are finite"));
        let retried = tried
            .into_iter()
            .filter_map(propose)
            .take(if self.is_short() { usize::MAX } else { RETRIED });
        untried
            .into_iter()
            .filter_map(propose)
            .chain(retried)
            .collect()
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
            let judge = |fitted: Fitted| {
                Candidate::judge(
                    fitted.structure,
                    fitted.problem,
                    &self.hold_out,
                    &self.fitter.profile,
                )
            };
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
