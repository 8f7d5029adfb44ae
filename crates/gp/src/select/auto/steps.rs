//! The steps of an automatic choice, as docs/auto.md tells them.

use super::candidate::Candidate;
use super::candidate_fit::{AutoWorker, Fitted, Fitter};
use super::choice::{Choice, Trial};
use super::comparison_rows::ComparisonRows;
use super::hold_out::HoldOut;
use super::members::{self, FinalFit, FinalFits};
use super::profile::{NamedTime, Profile};
use super::solver::{SolverChoice, SolverRequest};
use super::stepwise::{Observer, Stepwise};
use super::weights::{self, Share};
use crate::criterion::Validation;
use crate::data::Data;
use crate::error::Result;
use crate::family::Family;
use crate::fit::{Control, FitOptions, Member, concurrency, tails};
use crate::model::SolverSetting;
use crate::warning::{Facts, Warning, WarningKind};

/// With fewer rows, any choice would be chance.
const FEWEST_ROWS: usize = 8;
/// Leave-one-out is fooled by a grid if its CRPS is below this share of the output's standard deviation, and also this
/// many times less than that of the grid's whole values.
const NEAR_ZERO: f64 = 1e-3;
const FOOLED: f64 = 100.0;
/// The noise is then held at this share of the output's variance. Left free, it rewards whatever shrinks the variance.
const HELD_NOISE: f64 = 1e-8;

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
    family: Family,
    time: Option<NamedTime>,
    seed: u64,
    solver: SolverRequest,
    control: Control,
    observer: Box<Observer<'a>>,
}

impl Default for Auto<'_> {
    fn default() -> Self {
        Self {
            validation: Validation::default(),
            family: Family::default(),
            time: None,
            seed: 0,
            solver: SolverRequest::default(),
            control: Control::default(),
            observer: Box::new(|_| ()),
        }
    }
}

/// The rows whose outputs are no codes for failed runs.
struct Measured {
    places: Vec<usize>,
    data: Data,
    profile: Profile,
    solver: SolverChoice,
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

    /// Gives every model this distribution of the outputs. Candidates are then compared by their log loss.
    pub fn family(self, family: Family) -> Self {
        Self { family, ..self }
    }

    /// Names the input that is the time, along which a season is looked for and forecasts are judged. A lone numeric
    /// input in even steps is taken for one anyway.
    pub fn time(self, input: &str) -> Self {
        self.with_time(input, false)
    }

    /// [`time`](Self::time) for an input that counts days. The day, the week and the year are then tried as seasons, alone
    /// and together, before any other period.
    pub fn dates(self, input: &str) -> Self {
        self.with_time(input, true)
    }

    fn with_time(self, name: &str, has_dates: bool) -> Self {
        let name = name.into();
        Self {
            time: Some(NamedTime { name, has_dates }),
            ..self
        }
    }

    /// Gives every model this many [neighbours](crate::Model::neighbors), or with None keeps them exact.
    ///
    /// By default they have 30 beyond 4000 rows, or beyond 10,000 in a series.
    pub fn neighbors(mut self, count: Option<usize>) -> Self {
        self.solver.neighbors = Some(count);
        self
    }

    /// Gives every model up to this many [inducing points](crate::Model::inducing_points), in place of a number of its own.
    pub fn inducing_points(mut self, count: usize) -> Self {
        self.solver.inducing = Some(count);
        self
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

    pub(crate) fn control(self, control: Control) -> Self {
        Self { control, ..self }
    }

    /// Tries the candidates, and fits the average. The result does not depend on the number of threads.
    pub fn fit(&self, data: &Data) -> Result<Choice> {
        self.validation.check_rows(data.rows())?;
        let measured = self.measured(data)?;
        let y = measured.data.y();
        if y.len() < FEWEST_ROWS || y.iter().all(|&other| other == y[0]) {
            return plain(&self.final_fits(data, &measured.profile, measured.solver.setting));
        }

        let rows = self
            .comparison_rows(&measured)
            .map_err(|error| error.in_rows_of(&measured.places))?;
        let places: Vec<usize> = rows
            .places
            .iter()
            .map(|&row| measured.places[row])
            .collect();
        let search = self.search(&rows, &self.validation.select(&places), measured.profile);
        let search = search.map_err(|error| error.in_rows_of(&places))?;
        self.control.check()?;

        let shares = weights::choose(&search.candidates, &search.hold_out, measured.solver);
        let final_fits = self.final_fits(data, &search.fitter.profile, measured.solver.setting);
        let fits = fit_members(&shares, &search.candidates, &final_fits)?;
        conclude(search, &shares, fits)
    }

    /// For the jobs that [`fit`](Self::fit) hands to its delegate.
    pub(crate) fn worker(&self, data: &Data) -> Result<AutoWorker> {
        Ok(AutoWorker {
            rows: self.comparison_rows(&self.measured(data)?)?,
            family: self.family.clone(),
        })
    }

    fn measured(&self, data: &Data) -> Result<Measured> {
        let is_normal = self.family.is_normal() && data.details().is_none();
        let output_codes = if is_normal {
            data.output_codes()
        } else {
            Vec::new()
        };
        let places = data.rows_without(&output_codes);
        let data = data.select(&places).without_rounding_errors().into_owned();
        let mut profile = Profile::of(&data, &self.family, self.time.as_ref())?;
        profile.output_codes = output_codes;
        let solver = SolverChoice::new(self.solver, &profile);
        profile.is_long = solver.is_long;
        Ok(Measured {
            places,
            data,
            profile,
            solver,
        })
    }

    fn comparison_rows(&self, measured: &Measured) -> Result<ComparisonRows> {
        let options = FitOptions::new()
            .control(self.control.clone())
            .seed(self.seed);
        ComparisonRows::new(
            &measured.data,
            &measured.profile,
            &self.validation,
            measured.solver,
            &options,
        )
    }

    fn search<'b>(
        &'b self,
        rows: &'b ComparisonRows,
        validation: &Validation,
        mut profile: Profile,
    ) -> Result<Stepwise<'b>> {
        let data = rows.scored();
        profile.rows_compared = data.rows();
        let hold_out = match &profile.time {
            _ if rows.has_piles => HoldOut::among_piles(&rows.batch),
            Some(time) if validation.is_leave_one_out() => HoldOut::by_forecasts(data, time.input),
            _ => HoldOut::by_validation(&rows.batch, validation),
        };
        let run = |profile: Profile, hold_out: HoldOut| {
            Stepwise::run(
                Fitter::new(rows, profile, &self.control),
                hold_out,
                &self.observer,
            )
        };
        let search = run(profile.clone(), hold_out)?;

        if !profile.has_known_noise
            && !profile.has_family()
            && let Some(grid) = HoldOut::by_grid_values(data)
            && is_fooled(&search, &grid, data)
        {
            profile.held_noise = Some(members::rounded(HELD_NOISE * data.y().var(0.0)));
            return run(profile, grid);
        }
        Ok(search)
    }

    fn final_fits<'b>(
        &'b self,
        data: &'b Data,
        profile: &'b Profile,
        solver: SolverSetting,
    ) -> FinalFits<'b> {
        FinalFits {
            data,
            profile,
            solver,
            control: &self.control,
        }
    }
}

/// Whether some candidate predicts each row all but exactly, and yet fails between the values of the grid.
fn is_fooled(search: &Stepwise, grid: &HoldOut, data: &Data) -> bool {
    let is_near_zero =
        |candidate: &&Candidate| candidate.error.score < NEAR_ZERO * data.y().std(0.0);
    search
        .candidates
        .iter()
        .filter(is_near_zero)
        .any(|candidate| {
            let between_values = grid.predict(&candidate.problem);
            between_values.is_ok_and(|predictions| {
                grid.error(&predictions).score > FOOLED * candidate.error.score
            })
        })
}

fn fit_members(
    shares: &[Share],
    candidates: &[Candidate],
    final_fits: &FinalFits,
) -> Result<Vec<FinalFit>> {
    let mut starts = Vec::new();
    for share in shares {
        let Candidate {
            structure, problem, ..
        } = candidates[share.place].clone();
        starts.push(final_fits.start(structure, &Fitted { structure, problem })?);
    }
    let fit = |index: usize| final_fits.fit(&starts[index]);
    concurrency::run(&starts[0].problem, starts.len(), fit)
        .into_iter()
        .collect()
}

fn conclude(search: Stepwise, shares: &[Share], fits: Vec<FinalFit>) -> Result<Choice> {
    let mut members = Vec::new();
    let mut chosen = Vec::new();
    for (share, member) in shares.iter().zip(fits) {
        members.push(Member {
            weight: share.weight,
            fit: member.fit,
        });
        chosen.push(member.chosen);
    }

    let held_out = weights::held_out(shares, &search.candidates);
    let score = search.hold_out.error(&held_out).score;
    let mut fit = members::average(members, score, search.hold_out.shortfall(held_out));
    let profile = &search.fitter.profile;
    if search.hold_out.is_like_new_rows() && !profile.has_known_noise && !profile.has_family() {
        fit.posterior = fit.posterior.with_tails(tails::find(&fit.posterior)?);
    }
    fit.review_average();
    if search.fitter.profile.held_noise.is_some() {
        // Every held-out error is then near zero, so any that is not looks gross.
        fit.warnings
            .retain(|warning| warning.kind() != WarningKind::Outliers);
        fit.warnings.push(Warning::new(Facts::ExactGrid));
    }
    Ok(Choice {
        fit,
        chosen,
        trials: search.trials,
        judged_by: search.hold_out.words,
        rows_tried: search.fitter.profile.rows_compared,
    })
}

/// For data that leave nothing to choose.
fn plain(final_fits: &FinalFits) -> Result<Choice> {
    let FinalFit { chosen, fit } = final_fits.fit_plain()?;
    let scores = fit.posterior().diagnostics()?;
    let score = if final_fits.profile.has_family() {
        scores.nlpd
    } else {
        scores.crps
    };
    let mut fit = members::average(vec![Member { weight: 1.0, fit }], score, 1.0);
    fit.review_average();
    Ok(Choice {
        fit,
        chosen: vec![chosen],
        trials: Vec::new(),
        judged_by: "nothing, as the rows are too few or too alike to choose by",
        rows_tried: final_fits.data.rows(),
    })
}
