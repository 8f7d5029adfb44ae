//! Chooses a model for a table, and averages its best few. [`Auto::fit`] lists the steps.
//!
//! | file | job |
//! | --- | --- |
//! | `profile` | what the table is like |
//! | `comparison_rows` | the rows that candidates are fitted to |
//! | `structure`, `ideas` | the choices that make a candidate, and the steps from one to the next |
//! | `warm_start` | a candidate's starts, from the fit before it |
//! | `candidate_fit` | the fit of one candidate, here or in another process |
//! | `hold_out`, `candidate` | the held-out predictions, and the cost that ranks candidates |
//! | `stepwise` | the search |
//! | `weights` | the members of the average, their weights, and its widening |
//! | `playoff` | with neighbours, those weights again, once the members are fitted to all rows |
//! | `choice` | the result |

mod candidate;
mod candidate_fit;
mod choice;
mod comparison_rows;
mod hold_out;
mod ideas;
mod playoff;
mod profile;
mod stepwise;
mod structure;
mod warm_start;
mod weights;

pub use candidate_fit::Workshop;
pub use choice::{Choice, Chosen, Trial};

use crate::criterion::{Reml, Validation};
use crate::data::Data;
use crate::design;
use crate::error::Result;
use crate::fit::{Control, Fit, FitOptions, Member, concurrency};
use crate::model::Problem;
use crate::warning::{Facts, Warning, WarningKind};
use candidate::Candidate;
use candidate_fit::Fitter;
use comparison_rows::ComparisonRows;
use hold_out::HoldOut;
use playoff::Entrant;
use profile::Profile;
use stepwise::{Observer, Stepwise};
use structure::Structure;
use warm_start::WarmStart;
use weights::Share;

/// Candidates are compared on at most this many rows.
const MOST_ROWS_TRIED: usize = 800;
/// A longer table gets this many neighbours. A series stays exact for longer: neighbours cannot see a season.
const MOST_ROWS_EXACT: usize = 4000;
const LONGEST_EXACT_SERIES: usize = 10_000;
const NEIGHBORS: usize = 30;
/// With fewer rows, any choice would be chance.
const FEWEST_ROWS: usize = 8;
/// Leave-one-out is fooled by a grid if its CRPS is below this share of the output's standard deviation, and also this
/// many times less than that of the grid's whole values.
const NEAR_ZERO: f64 = 1e-3;
const FOOLED: f64 = 100.0;
/// The noise is then held at this share of the output's variance. Left free, it rewards whatever shrinks the variance.
const HELD_NOISE: f64 = 1e-8;

const DIGITS: usize = 4;
/// Its place among the candidates.
const PLAIN_START: usize = 0;

/// Chooses the kernel, warps, rotation, transform, noise and robustness for a table, and averages its best few models.
///
/// ```
/// use krigrad_gp::{Data, design, ndarray::array, select::Auto};
///
/// let x = design::latin_hypercube(40, 2, 0);
/// let y = (3.0 * &x.column(0) + (5.0 * &x.column(1)).sin()).exp();
/// let choice = Auto::new().fit(&Data::new(x, y)?)?;
/// assert!(choice.chosen[0].description.contains("log scale"));
/// let prediction = choice.fit.posterior().predict(&array![[0.5, 0.5]])?;
/// assert!((prediction.mean()[0] - (1.5 + 2.5f64.sin()).exp()).abs() < 0.01);
/// # Ok::<(), krigrad_gp::Error>(())
/// ```
#[must_use]
pub struct Auto<'a> {
    validation: Validation,
    time: Option<String>,
    seed: u64,
    solver: Solver,
    control: Control,
    observer: Box<Observer<'a>>,
}

#[derive(Clone, Copy)]
enum Solver {
    BySize,
    Exact,
    Neighbors(usize),
}

impl Default for Auto<'_> {
    fn default() -> Self {
        Self {
            validation: Validation::default(),
            time: None,
            seed: 0,
            solver: Solver::BySize,
            control: Control::default(),
            observer: Box::new(|_| ()),
        }
    }
}

/// The rows whose outputs are no codes for failed runs.
struct Measured {
    rows: Vec<usize>,
    data: Data,
    profile: Profile,
}

/// A member of the average, fitted to all the rows.
#[derive(Clone)]
struct Finalist {
    structure: Structure,
    chosen: Chosen,
    fit: Fit,
}

/// How the average did on the held-out predictions.
struct ExamResult {
    crps: f64,
    shortfall: f64,
}

impl<'a> Auto<'a> {
    /// The defaults: candidates are compared by leave-one-out, and a series by its forecasts.
    pub fn new() -> Self {
        Self::default()
    }

    /// Compares candidates on the groups, folds or buffer of `validation`. Its weights are not used.
    pub fn validation(self, validation: Validation) -> Self {
        Self { validation, ..self }
    }

    /// Names the input that is the time, along which a season is looked for and forecasts are judged. A lone numeric
    /// input in even steps is taken for one anyway.
    pub fn time(self, input: &str) -> Self {
        Self {
            time: Some(input.into()),
            ..self
        }
    }

    /// Gives every model this many [neighbours](crate::Model::neighbors), or with None keeps them exact.
    ///
    /// By default they have 30 beyond 4000 rows, or beyond 10,000 in a series.
    pub fn neighbors(self, count: Option<usize>) -> Self {
        Self {
            solver: count.map_or(Solver::Exact, Solver::Neighbors),
            ..self
        }
    }

    /// The seed of the rows that candidates are compared on, in a table of more than 800. The default is 0.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Called after each candidate, from several threads.
    pub fn on_trial(self, observer: impl Fn(&Trial) + Send + Sync + 'a) -> Self {
        Self {
            observer: Box::new(observer),
            ..self
        }
    }

    /// Tries the candidates, and fits the average. The result does not depend on the number of threads.
    pub fn fit(&self, data: &Data) -> Result<Choice> {
        self.validation.check_rows(data.rows())?;
        let Measured {
            rows,
            data: measured,
            profile,
        } = self.measured(data)?;
        let neighbors = self.neighbors_for(&profile);
        let y = measured.y();
        if y.len() < FEWEST_ROWS || y.iter().all(|&other| other == y[0]) {
            return plain(data, &profile, neighbors);
        }

        let arena = self.arena(&measured, &profile)?;
        let validation = self.validation.select(&rows);
        let stepwise = if neighbors.is_some() {
            let profile = Profile {
                time: None,
                ..profile
            };
            self.grow(&arena, &validation, profile)
        } else {
            let tried = self.rows_to_try(rows.len());
            let stepwise = self.grow(&arena, &validation.select(&tried), profile);
            stepwise.map_err(|error| error.in_rows_of(&tried))
        };
        self.conclude(
            stepwise.map_err(|error| error.in_rows_of(&rows))?,
            data,
            neighbors,
        )
    }

    fn measured(&self, data: &Data) -> Result<Measured> {
        let output_codes = data.output_codes();
        let rows = data.rows_without(&output_codes);
        let data = data.select(&rows).without_rounding_errors().into_owned();
        let profile = Profile {
            output_codes,
            ..Profile::of(&data, self.time.as_deref())?
        };
        Ok(Measured {
            rows,
            data,
            profile,
        })
    }

    #[doc(hidden)]
    pub fn control(self, control: Control) -> Self {
        Self { control, ..self }
    }

    /// For the jobs that [`fit`](Self::fit) hands to its delegate.
    #[doc(hidden)]
    pub fn workshop(&self, data: &Data) -> Result<Workshop> {
        let measured = self.measured(data)?;
        Ok(Workshop(self.arena(&measured.data, &measured.profile)?))
    }

    fn options(&self) -> FitOptions<'static> {
        FitOptions::new().control(self.control.clone())
    }

    fn arena(&self, data: &Data, profile: &Profile) -> Result<ComparisonRows> {
        match self.neighbors_for(profile) {
            Some(count) => {
                ComparisonRows::on_neighbors(data, count, profile, &self.options().seed(self.seed))
            }
            None => {
                let tried = data.select(&self.rows_to_try(data.rows()));
                if self.validation.is_leave_one_out() && profile.time.is_none() {
                    ComparisonRows::without_piles(tried, profile)
                } else {
                    Ok(ComparisonRows::exact(tried))
                }
            }
        }
    }

    fn neighbors_for(&self, profile: &Profile) -> Option<usize> {
        let most_rows = if profile.time.is_some() {
            LONGEST_EXACT_SERIES
        } else {
            MOST_ROWS_EXACT
        };
        match self.solver {
            Solver::BySize => (profile.rows > most_rows).then_some(NEIGHBORS),
            Solver::Exact => None,
            Solver::Neighbors(count) => Some(count),
        }
    }

    /// Fits the best candidates to all of `data`, and averages them.
    fn conclude(
        &self,
        stepwise: Stepwise,
        data: &Data,
        neighbors: Option<usize>,
    ) -> Result<Choice> {
        self.control.check()?;
        let profile = &stepwise.fitter.profile;
        let mut shares = weights::choose(&stepwise.candidates, &stepwise.hold_out);
        let mut places: Vec<usize> = shares.iter().map(|share| share.place).collect();
        if neighbors.is_some() && !places.contains(&PLAIN_START) {
            places.push(PLAIN_START);
        }
        let candidate = |index: usize| &stepwise.candidates[places[index]];
        let start_of = |index: usize| {
            let Candidate {
                structure, problem, ..
            } = candidate(index);
            start(*structure, structure, problem, data, profile, neighbors)
        };
        let starts: Vec<Problem> = (0..places.len()).map(start_of).collect::<Result<_>>()?;
        let finish = |index: usize| {
            let structure = candidate(index).structure;
            let finalist = finish(structure, starts[index].clone(), data, self.options())?;
            let fitted = finalist.fit.problem();
            // This longer descent may take the power further than the candidate's did.
            match candidate_fit::log_in_place_of_box_cox(structure, fitted) {
                Some(with_log) => {
                    let start = start(with_log, &structure, fitted, data, profile, neighbors)?;
                    finish(with_log, start, data, self.options())
                }
                None => Ok(finalist),
            }
        };
        let mut finalists: Vec<Finalist> = concurrency::run(&starts[0], places.len(), finish)
            .into_iter()
            .collect::<Result<_>>()?;

        if neighbors.is_some() {
            let entrant = |index: usize| Entrant {
                structure: finalists[index].structure,
                problem: finalists[index].fit.problem(),
            };
            let entrants: Vec<Entrant> = (0..places.len()).map(entrant).collect();
            let dealt = playoff::deal(&entrants, &self.validation)?;
            let of_candidate = |share: &Share| Share {
                place: places[share.place],
                ..*share
            };
            shares = dealt.iter().map(of_candidate).collect();
            finalists = dealt
                .iter()
                .map(|share| finalists[share.place].clone())
                .collect();
        }

        let weights = shares.iter().map(|share| share.weight);
        let held_out = weights::held_out(&shares, &stepwise.candidates);
        let result = ExamResult {
            crps: stepwise.hold_out.crps(held_out.clone()),
            shortfall: stepwise.hold_out.shortfall(held_out),
        };
        let mut fit = average(weights.zip(&finalists), result);
        if profile.held_noise.is_some() {
            // Every held-out error is then near zero, so any that is not looks gross.
            fit.warnings
                .retain(|warning| warning.kind() != WarningKind::Outliers);
            fit.warnings.push(Warning::new(Facts::ExactGrid));
        }
        Ok(Choice {
            fit,
            chosen: finalists
                .into_iter()
                .map(|finalist| finalist.chosen)
                .collect(),
            trials: stepwise.trials,
            judged_by: stepwise.hold_out.words,
            rows_tried: profile.rows,
        })
    }

    fn rows_to_try(&self, rows: usize) -> Vec<usize> {
        // With a fold for each row, the labels are a permutation.
        let order = design::fold_labels(rows, rows, self.seed);
        (0..rows)
            .filter(|&row| order[row] < MOST_ROWS_TRIED)
            .collect()
    }

    fn grow<'b>(
        &'b self,
        arena: &'b ComparisonRows,
        validation: &Validation,
        mut profile: Profile,
    ) -> Result<Stepwise<'b>> {
        let data = arena.rows();
        profile.rows = data.rows();
        let hold_out = match (&profile.time, arena.with_piles(&profile)?) {
            (_, Some(whole)) => HoldOut::among_piles(data, whole),
            (Some(time), _) if validation.is_leave_one_out() => {
                HoldOut::by_forecasts(data, time.input)
            }
            _ => HoldOut::by_validation(data, validation),
        };
        let run = |profile: Profile, hold_out: HoldOut| {
            Stepwise::run(
                Fitter::new(arena, profile, &self.control),
                hold_out,
                &self.observer,
            )
        };
        let stepwise = run(profile.clone(), hold_out)?;
        match HoldOut::by_grid_values(data).filter(|_| arena.is_exact()) {
            Some(grid) if !profile.has_known_noise && is_fooled(&stepwise, &grid, data) => {
                profile.held_noise = Some(rounded(HELD_NOISE * data.y().var(0.0)));
                run(profile, grid)
            }
            _ => Ok(stepwise),
        }
    }
}

fn is_fooled(stepwise: &Stepwise, grid: &HoldOut, data: &Data) -> bool {
    let is_near_zero = |candidate: &&Candidate| candidate.crps < NEAR_ZERO * data.y().std(0.0);
    stepwise
        .candidates
        .iter()
        .filter(is_near_zero)
        .any(|candidate| {
            let between_values = grid.predict(&candidate.problem);
            between_values
                .is_ok_and(|component| grid.crps(vec![component]) > FOOLED * candidate.crps)
        })
}

fn rounded(value: f64) -> f64 {
    crate::kernel::rounded(value, DIGITS)
}

/// The structure on all of `data`, from the `fitted` values of the one `before`, made short enough to type.
fn start(
    structure: Structure,
    before: &Structure,
    fitted: &Problem,
    data: &Data,
    profile: &Profile,
    neighbors: Option<usize>,
) -> Result<Problem> {
    let mut warm = WarmStart::new(
        structure,
        before,
        fitted,
        &ComparisonRows::exact(data.clone()),
        profile,
    )?
    .problem;
    if let Some(count) = neighbors {
        warm = warm.on_neighbors(count)?;
    }
    warm.with_outliers(&[])
        .with_values(&warm.parameters.values().mapv(rounded))
}

fn finish(
    structure: Structure,
    start: Problem,
    data: &Data,
    options: FitOptions,
) -> Result<Finalist> {
    let tolerance = stepwise::tolerance(data);
    Ok(Finalist {
        structure,
        fit: start
            .model()
            .fit_with(data, Reml, &options.tolerance(tolerance))?,
        chosen: Chosen {
            description: structure.description(),
            start,
            tolerance,
        },
    })
}

/// With k parameters fitted to n rows, errors on new rows are about e^(k/n) times as large. It is widened by that, and by
/// half as much again for the choice among the models.
fn average<'a>(weighted: impl Iterator<Item = (f64, &'a Finalist)>, result: ExamResult) -> Fit {
    let member = |(weight, finalist): (f64, &Finalist)| Member {
        weight,
        fit: finalist.fit.clone(),
    };
    let members: Vec<Member> = weighted.map(member).collect();
    let per_row = |member: &Member| {
        let problem = member.fit.problem();
        1.5 * member.weight * candidate::freedom(problem) / problem.data.rows() as f64
    };
    let widening = result.shortfall * members.iter().map(per_row).sum::<f64>().min(1.0).exp();
    let mut fit = Fit::average(members, widening, "held-out crps".into(), result.crps);
    fit.review_average();
    fit
}

/// For data that leave nothing to choose.
fn plain(data: &Data, profile: &Profile, neighbors: Option<usize>) -> Result<Choice> {
    let mut model = Structure::PLAIN.model(profile);
    if let Some(count) = neighbors {
        model = model.neighbors(count);
    }
    let first = model.fit(data, Reml)?;
    let start = first
        .problem()
        .with_values(&first.parameters().values().mapv(rounded))?;
    let only = finish(Structure::PLAIN, start, data, FitOptions::new())?;
    let crps = only.fit.posterior().diagnostics()?.crps;
    Ok(Choice {
        fit: average(
            [(1.0, &only)].into_iter(),
            ExamResult {
                crps,
                shortfall: 1.0,
            },
        ),
        chosen: vec![only.chosen],
        trials: Vec::new(),
        judged_by: "nothing, as the rows are too few or too alike to choose by",
        rows_tried: data.rows(),
    })
}
