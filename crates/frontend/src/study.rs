//! One request on one table: its fit, its evaluation, and the parts of its fit.

use crate::caller::Caller;
use crate::dialect::Dialect;
use crate::findings::{Findings, Search};
use crate::gaps;
use crate::objective::Objective;
use crate::observations::Observations;
use crate::outcome::Outcome;
use crate::recorded::{self, Fault};
use crate::settings::{ModelSettings, Settings, Task};
use crate::summary::{Derivatives, Summary};
use krigrad_gp::criterion::{Criterion, Goal};
use krigrad_gp::internal::{self, AutoWorker, SolverSetting};
use krigrad_gp::select::Auto;
use krigrad_gp::{
    Error, Evaluation, Family, Fit, FitOptions, Model, Problem, Result, Warning, kernel,
};
use krigrad_report::rounded;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::Instant;

/// A recorded kernel is tested on this many rows.
const ROWS_CHECKED: usize = 12;

/// Settings that have met their table. Its errors and warnings are in the user's terms.
pub struct Study {
    pub(crate) observations: Arc<Observations>,
    settings: Settings,
    family: Family,
    solver: SolverSetting,
    fault: Fault,
    auto_worker: OnceLock<AutoWorker>,
}

/// What an evaluation gives beyond the value and the gradient.
#[derive(Clone, Copy)]
pub struct EvaluationRequest {
    /// The second derivatives.
    pub hessian: bool,
    /// The shortest time of so many evaluations, without what a solver does only once.
    pub timed_repeats: Option<usize>,
}

/// An evaluation, with the problem that it succeeded on.
struct Timed {
    problem: Problem,
    evaluation: Evaluation,
    seconds: f64,
}

impl Study {
    /// Only the family and the number of rows are checked here. Any other fault shows when the study is used.
    pub fn new(observations: Arc<Observations>, settings: Settings) -> Result<Self> {
        let dialect = observations.origin.wording.dialect;
        Ok(Self {
            family: settings.family.family(dialect)?,
            solver: settings.solver.choose(observations.data.rows(), dialect)?,
            observations,
            settings,
            fault: Fault::default(),
            auto_worker: OnceLock::new(),
        })
    }

    /// Those that are known before any fit: the table's, and the solver's.
    pub fn warnings(&self) -> Vec<String> {
        let rows = self.observations.data.rows();
        let mut sentences = self.observations.origin.warnings.clone();
        sentences.extend(gaps::in_fit(&self.observations.data));
        sentences.extend(
            self.settings
                .solver
                .warning(self.solver, rows, self.dialect()),
        );
        sentences
    }

    /// Fits the model, or chooses one.
    pub fn fit(&self, caller: &Caller) -> Result<Outcome> {
        self.check_scoring()?;
        self.outcome(&caller.with_parts_as_jobs())
            .map_err(|error| self.explain(error))
    }

    /// The criterion and its derivatives, at the values that were given.
    pub fn evaluate(&self, request: EvaluationRequest, caller: &Caller) -> Result<Summary> {
        self.check_scoring()?;
        self.evaluation(request, caller)
            .map_err(|error| self.explain(error))
    }

    /// The criterion as a function of the free parameters.
    pub fn objective(&self) -> Result<Objective> {
        self.check_scoring()?;
        let Task::Single(single) = &self.settings.task else {
            refuse!("only one model has an objective");
        };
        let criterion = self.criterion(single)?;
        let problem = self
            .model(single)?
            .bind_with(&self.observations.data, &criterion);
        let problem = problem.map_err(|error| self.explain(error))?;
        Ok(Objective {
            warnings: self.with_advice(&problem.warnings()),
            problem,
            criterion,
            fault: self.fault.clone(),
            wording: self.observations.origin.wording.clone(),
        })
    }

    /// The bare fit to some of the rows, by the solver that all of them would get.
    pub(crate) fn fit_on(&self, rows: &[usize], caller: &Caller) -> Result<Fit> {
        let part = Self {
            solver: self.solver,
            ..Self::new(
                Arc::new(self.observations.select(rows)),
                self.settings.clone(),
            )?
        };
        let fit = match &part.settings.task {
            Task::Single(single) => part.fit_single(single, caller),
            Task::Auto { time } => part
                .auto(time, caller)
                .fit(&part.observations.data)
                .map(|choice| choice.fit),
        };
        fit.map_err(|error| part.explain(error))
    }

    /// Does what [`fit`](Self::fit) has handed out.
    pub(crate) fn run_part(&self, part: &str, caller: &Caller) -> Result<String> {
        let data = &self.observations.data;
        match &self.settings.task {
            Task::Single(single) => {
                let options = self.options(single, caller);
                internal::run_fit_job(
                    &self.model(single)?,
                    data,
                    &self.criterion(single)?,
                    &options,
                    part,
                )
            }
            Task::Auto { time } => {
                let worker = match self.auto_worker.get() {
                    Some(worker) => worker,
                    None => {
                        let worker = internal::auto_worker(&self.auto(time, caller), data)?;
                        self.auto_worker.get_or_init(|| worker)
                    }
                };
                worker.run_job(part, &caller.control)
            }
        }
    }

    fn dialect(&self) -> &'static dyn Dialect {
        self.observations.origin.wording.dialect
    }

    fn explain(&self, error: Error) -> Error {
        recorded::explain(error, &self.fault, &self.observations.origin.wording)
    }

    fn with_advice(&self, warnings: &[Warning]) -> Vec<String> {
        let wording = &self.observations.origin.wording;
        let mut sentences = self.warnings();
        sentences.extend(warnings.iter().map(|warning| wording.with_advice(warning)));
        sentences
    }

    /// A comparison does not ask this, as its outer folds use the groups, and its other entrants the rest.
    fn check_scoring(&self) -> Result<()> {
        let dialect = self.dialect();
        if let Task::Single(single) = &self.settings.task
            && !self.observations.scoring.is_default()
            && let Goal::Criterion(criterion) = single.goal(dialect)?
        {
            let [folds, groups, buffer, weights] =
                ["folds", "groups", "buffer", "weights"].map(|name| dialect.setting(name));
            refuse!(
                "{folds}, {groups}, {buffer} and {weights} need a scoring rule, such as {}; `{}` would ignore them",
                dialect.set("criterion", "crps"),
                criterion.name()
            );
        }
        Ok(())
    }

    fn model(&self, single: &ModelSettings) -> Result<Model> {
        let data = &self.observations.data;
        if !single.programs.is_empty() {
            let rows = Vec::from_iter((0..data.rows()).step_by(data.rows().div_ceil(ROWS_CHECKED)));
            let verdict = kernel::check_on(single.kernel(self.dialect())?, &data.select(&rows));
            // Any other fault shows again when the model meets all the rows.
            if let Err(error @ Error::BadKernel { .. }) = verdict {
                return Err(error);
            }
        }
        let model = single.model(self.family.clone(), data.noise().is_some(), self.dialect())?;
        Ok(internal::solved_by(model, self.solver))
    }

    fn criterion(&self, single: &ModelSettings) -> Result<Arc<dyn Criterion>> {
        let goal = single.goal_with_fault(&self.fault, self.dialect())?;
        Ok(goal.criterion(&self.observations.scoring.validation()))
    }

    fn options<'a>(&self, single: &ModelSettings, caller: &'a Caller) -> FitOptions<'a> {
        let options = single.options().seed(self.settings.seed).on_step(|step| {
            let text = format!(
                "start {}, iteration {}: {}",
                step.start + 1,
                step.iteration,
                rounded(step.value)
            );
            caller.tell(text, step.share_done);
            ControlFlow::Continue(())
        });
        internal::fit_under(&caller.control, options)
    }

    fn auto<'a>(&self, time: &Option<String>, caller: &'a Caller) -> Auto<'a> {
        let Observations {
            scoring, origin, ..
        } = &*self.observations;
        let tried = AtomicUsize::new(0);
        let mut auto = Auto::new()
            .family(self.family.clone())
            .seed(self.settings.seed)
            .validation(scoring.validation());
        auto = auto.on_trial(move |trial| {
            let count = tried.fetch_add(1, Ordering::Relaxed) + 1;
            caller.tell(format!("{count} models tried, last {}", trial.idea), None);
        });
        if let (Some(time), _) | (None, [time]) = (time, &origin.dates[..]) {
            auto = if origin.dates.contains(time) {
                auto.dates(time)
            } else {
                auto.time(time)
            };
        }
        internal::auto_under(
            &caller.control,
            self.settings.solver.for_auto(self.solver, auto),
        )
    }

    fn fit_single(&self, single: &ModelSettings, caller: &Caller) -> Result<Fit> {
        let data = &self.observations.data;
        let criterion = self.criterion(single)?;
        let model = self.model(single)?;
        if single.search {
            model.fit_with(data, criterion, &self.options(single, caller))
        } else {
            model.at(data, criterion)
        }
    }

    fn outcome(&self, caller: &Caller) -> Result<Outcome> {
        let mut findings = Findings::default();
        let mut fit = match &self.settings.task {
            Task::Single(single) => self.fit_single(single, caller)?,
            Task::Auto { time } => {
                let choice = self.auto(time, caller).fit(&self.observations.data)?;
                findings.search = Some(Search::of(&choice, &self.observations));
                choice.fit
            }
        };
        findings.warnings = self.with_advice(fit.warnings());
        if let Task::Single(single) = &self.settings.task
            && single.errors
        {
            caller.tell("finding the standard errors".into(), None);
            findings.add_errors(&fit, &self.criterion(single)?, self.settings.seed)?;
        }
        let origin = self.observations.origin.clone();
        origin.record_in(&mut fit);
        Ok(Outcome {
            fit,
            findings,
            origin,
        })
    }

    fn evaluation(&self, request: EvaluationRequest, caller: &Caller) -> Result<Summary> {
        let Task::Single(single) = &self.settings.task else {
            refuse!("only one model can be evaluated");
        };
        let Observations { data, origin, .. } = &*self.observations;
        let criterion = self.criterion(single)?;
        let model = self.model(single)?;
        let evaluate =
            |problem: &Problem| best_time(problem, &criterion, request.timed_repeats, caller);
        let Timed {
            problem,
            evaluation,
            seconds,
        } = match evaluate(&model.bind_with(data, &criterion)?) {
            // That finds the least jitter that works.
            Err(Error::NotPositiveDefinite { .. }) => {
                evaluate(model.at(data, &criterion)?.problem())?
            }
            outcome => outcome?,
        };
        let hessian = request
            .hessian
            .then(|| problem.hessian(&criterion))
            .transpose()?;
        let derivatives = Derivatives::new(&problem, &evaluation.gradient, hessian, seconds);
        let mut summary = Summary::of_evaluation(
            criterion.name(),
            evaluation.value,
            derivatives,
            &problem,
            origin,
        );
        summary.warnings = self.with_advice(&problem.warnings());
        Ok(summary)
    }
}

fn best_time(
    problem: &Problem,
    criterion: &dyn Criterion,
    repeats: Option<usize>,
    caller: &Caller,
) -> Result<Timed> {
    if repeats.is_some() {
        // A solver may prepare at its first use, which is not to be timed.
        problem.value(criterion)?;
    }
    let start = Instant::now();
    let evaluation = problem.evaluate(criterion)?;
    let mut seconds = start.elapsed().as_secs_f64();
    let repeats = repeats.unwrap_or(1);
    for done in 1..repeats {
        caller.tell(
            format!("{done} of {repeats} evaluations"),
            Some(done as f64 / repeats as f64),
        );
        let start = Instant::now();
        problem.evaluate(criterion)?;
        seconds = seconds.min(start.elapsed().as_secs_f64());
    }
    Ok(Timed {
        problem: problem.clone(),
        evaluation,
        seconds,
    })
}
