//! The regressions, a run of targets at a time.

use super::covariances::Covariances;
use super::patches::Patch;
use super::sets::RUN;
use super::systems::{Solutions, Source, Systems};
use super::{Fused, Inputs, VALUES};
use crate::{Error, Tape, Tensor};
use rayon::prelude::*;
use std::collections::VecDeque;

/// Where the results of a run go, for one target after another.
pub(super) struct Results<'a> {
    pub moments: &'a mut [f64],
    /// Empty if they are not wanted. Their neighbours are in the order of the target's patch.
    pub solutions: &'a mut [f64],
    /// Empty if they are not wanted.
    pub factors: &'a mut [f64],
}

/// What is kept beside the moments.
#[derive(Clone, Copy)]
pub(super) struct Kept {
    /// The solutions are, for so many runs from the first.
    pub solved_runs: usize,
    pub has_factors: bool,
}

/// The [`Results`] of all runs.
pub(super) struct Solved {
    pub moments: Tensor,
    pub solutions: Tensor,
    pub factors: Tensor,
}

impl Fused {
    /// The error is that of the first target that has one.
    pub(super) fn regress_all(&self, inputs: Inputs, kept: Kept) -> Result<Solved, Error> {
        let targets = self.sets.len();
        let columns = 1 + inputs.width(VALUES);
        let per_target = self.solutions_per_target(inputs);
        let per_factor = if kept.has_factors {
            self.entries_per_factor()
        } else {
            0
        };
        let mut solved = Solved {
            moments: Tensor::scratch(&[targets, columns]),
            solutions: Tensor::scratch(&[targets.min(kept.solved_runs * RUN), per_target]),
            factors: Tensor::scratch(&[targets, per_factor]),
        };
        let mut solutions = solved
            .solutions
            .as_mut_slice()
            .chunks_mut(RUN * per_target.max(1));
        let mut factors = solved
            .factors
            .as_mut_slice()
            .chunks_mut(RUN * per_factor.max(1));
        let of_run = |moments| Results {
            moments,
            solutions: solutions.next().unwrap_or_default(),
            factors: factors.next().unwrap_or_default(),
        };
        let runs: Vec<Results> = solved
            .moments
            .as_mut_slice()
            .chunks_mut(RUN * columns)
            .map(of_run)
            .collect();

        let regress = |(run, results)| self.regress(inputs, run, results).err();
        match runs.into_par_iter().enumerate().find_map_first(regress) {
            Some(error) => Err(error),
            None => Ok(solved),
        }
    }

    pub(super) fn entries_per_factor(&self) -> usize {
        self.sets.width() * (self.sets.width() + 1) / 2
    }

    pub(super) fn regress(
        &self,
        inputs: Inputs,
        run: usize,
        results: Results,
    ) -> Result<(), Error> {
        let inputs = Inputs {
            wanted: [false; 4],
            ..inputs
        };
        let width = self.sets.width();
        let columns = inputs.width(VALUES);
        let solutions = if results.solutions.is_empty() {
            Solutions::NotWanted
        } else {
            Solutions::Wanted
        };
        let mut all_moments = results.moments.chunks_exact_mut(1 + columns);
        let mut all_solutions = results
            .solutions
            .chunks_exact_mut(self.solutions_per_target(inputs).max(1));
        let mut all_factors = results
            .factors
            .chunks_exact_mut(self.entries_per_factor().max(1));

        let tape = Tape::sharing(&self.cache);
        let mut systems = Systems::new(width, columns);
        let patches = self.sets.patches(run);
        let mut waiting = patches.iter().peekable();
        let mut ready: VecDeque<(&Patch, Covariances)> = VecDeque::new();
        let targets = self.sets.run(run);
        for first in targets.clone().step_by(systems.lanes()) {
            let group = first..targets.end.min(first + systems.lanes());
            ready.retain(|(patch, _)| patch.targets.end > first);
            while let Some(patch) = waiting.next_if(|patch| patch.targets.start < group.end) {
                ready.push_back((patch, Covariances::new(self, inputs, &patch.rows, &tape)));
            }
            let patch_of = |target: usize| {
                &ready[ready.partition_point(|(patch, _)| patch.targets.end <= target)]
            };
            let source = |target: usize| {
                let (patch, covariances) = patch_of(target);
                Source {
                    covariances,
                    places: patch.places(target),
                }
            };
            let sources: Vec<Source> = group.map(source).collect();
            systems.compute(&sources, solutions);

            for (lane, moments) in (0..sources.len()).zip(&mut all_moments) {
                if let Some(neighbor) = systems.bad_pivot(lane, &sources[lane]) {
                    let (patch, _) = patch_of(first + lane);
                    let place = sources[lane].places.neighbors[neighbor];
                    return Err(Error::NotPositiveDefinite {
                        pivot: patch.rows[place as usize] as usize,
                    });
                }
                systems.copy_moments(lane, moments);
                if let Some(solutions) = all_solutions.next() {
                    systems.copy_solutions(lane, width, solutions);
                }
                if let Some(factor) = all_factors.next() {
                    systems.copy_factor(lane, width, factor);
                }
            }
        }
        Ok(())
    }
}
