//! What krigrad's own front ends need beyond the public interface.
//!
//! It exists only with the cargo feature `internal`, and any release may change it.

pub use crate::data::DetailKind;
pub use crate::file::{check_writable, write_atomically};
pub use crate::fit::Control;
pub use crate::fit::control::{decode, encode};
pub use crate::model::{RecordedParts, SolverSetting};
pub use crate::posterior::Tails;
pub use crate::program::{Declared, Machine, Program, Question, Value};
pub use crate::select::auto::AutoWorker;

use crate::criterion::Criterion;
use crate::criterion::graph::Graph;
use crate::data::Data;
use crate::error::Result;
use crate::family::Family;
use crate::fit::{Fit, FitOptions};
use crate::kernel::KernelExpr;
use crate::model::{Model, Problem};
use crate::parameter::ParameterSpec;
use crate::posterior::Posterior;
use crate::select::{Auto, OuterFolds};
use krigrad_ad::Matrix;
use ndarray::{Array2, ArrayRef1, ArrayRef2};

/// The model with this solver.
pub fn solved_by(model: Model, solver: SolverSetting) -> Model {
    model.solved_by(solver)
}

/// The solver that a problem has.
pub fn solver_of(problem: &Problem) -> SolverSetting {
    problem.solver.setting()
}

/// At how many other plausible parameters a member of an average predicts.
pub fn parameter_draws(member: &Fit) -> usize {
    member.draws.len()
}

/// The fit with `more` rows, and the same parameters.
pub fn observing(fit: &Fit, more: &Data) -> Result<Fit> {
    fit.observing(more)
}

/// What was learnt of the errors' shape, if anything.
pub fn tails_of(posterior: &Posterior) -> Option<Tails> {
    posterior.tails()
}

/// [`Graph::covariance`], with an error in place of its panic.
pub fn covariance<'t>(gp: &Graph<'t>) -> Result<Matrix<'t>> {
    gp.try_covariance()
}

/// From text that may also name these recorded kernels.
pub fn kernel_with_programs(text: &str, programs: &[Program]) -> Result<KernelExpr> {
    KernelExpr::with_programs(text, programs)
}

/// The options of a fit that can be cancelled, and may hand out jobs.
pub fn fit_under<'a>(control: &Control, options: FitOptions<'a>) -> FitOptions<'a> {
    options.control(control.clone())
}

/// The same for an automatic choice.
pub fn auto_under<'a>(control: &Control, auto: Auto<'a>) -> Auto<'a> {
    auto.control(control.clone())
}

/// Does a job that a fit with the same arguments has handed out.
pub fn run_fit_job(
    model: &Model,
    data: &Data,
    criterion: &dyn Criterion,
    options: &FitOptions,
    job: &str,
) -> Result<String> {
    model.run_job(data, criterion, options, job)
}

/// What does the jobs that `auto` hands out for these data.
pub fn auto_worker(auto: &Auto, data: &Data) -> Result<AutoWorker> {
    auto.worker(data)
}

/// The rows that a fit sees when one outer fold is hidden.
pub fn rows_outside(folds: &OuterFolds, fold: usize) -> Vec<usize> {
    folds.rows_outside(fold)
}

/// A family whose log density was recorded.
pub fn recorded_family(program: &Program) -> Result<Family> {
    Family::of_program(program)
}

/// The text of a family's formula, or the name of its recorded function.
pub fn density_name(family: &Family) -> Option<&str> {
    match family {
        Family::Own(own) => Some(&own.program.as_ref()?.name),
        _ => None,
    }
}

/// What the rows have beside their outputs.
pub fn detail_kind(data: &Data) -> Option<DetailKind> {
    data.detail_kind()
}

/// `data` with what the same rows have beside their outputs in `source`.
pub fn with_details_of(data: Data, source: &Data) -> Result<Data> {
    match source.details() {
        Some(details) => data.with_details(details.kind, details.values.clone()),
        None => Ok(data),
    }
}

/// Whether its outputs are not normal, or are censored.
pub fn has_family(problem: &Problem) -> bool {
    problem.family.is_some()
}

/// Whether every outcome of its family is 0 or 1.
pub fn is_binary(problem: &Problem) -> bool {
    problem
        .family
        .as_ref()
        .is_some_and(|family| family.is_binary())
}

/// The log loss of these `rows` under one value of the latent function for all. None unless it [has a family](has_family).
pub fn baseline_log_loss(problem: &Problem, rows: &[usize]) -> Option<Result<f64>> {
    problem.family.as_ref()?;
    problem.select_rows(rows).baseline_log_loss()
}

/// Joint draws of a family's outcomes, for points with these trials or exposures.
pub fn outcome_draws(
    posterior: &Posterior,
    points: &ArrayRef2<f64>,
    sizes: &ArrayRef1<f64>,
    count: usize,
    seed: u64,
) -> Result<Array2<f64>> {
    posterior.outcome_draws(points, Some(sizes), count, seed)
}

/// Those that it declares.
pub fn family_parameters(family: &Family) -> Vec<ParameterSpec> {
    family.specs()
}
