//! The members of the average, fitted to all the rows.

use super::candidate::freedom;
use super::candidate_fit::{Fitted, tolerance};
use super::choice::Chosen;
use super::profile::Profile;
use super::structure::Structure;
use super::warm_start::WarmStart;
use crate::data::Data;
use crate::error::Result;
use crate::fit::{Control, Fit, FitOptions, Member, parameter_draws};
use crate::model::{Model, Problem, Purpose, SolverSetting};
use crate::parameter::{Parameter, Role};
use ndarray::Array1;

/// A start has so many digits, as users are shown the command that has it.
const DIGITS: usize = 4;

pub(super) fn rounded(value: f64) -> f64 {
    crate::kernel::rounded(value, DIGITS)
}

/// What every member's fit has in common.
pub(super) struct FinalFits<'a> {
    pub data: &'a Data,
    pub profile: &'a Profile,
    pub solver: SolverSetting,
    pub control: &'a Control,
}

pub(super) struct FinalFit {
    pub chosen: Chosen,
    pub fit: Fit,
}

impl FinalFits<'_> {
    /// The `structure` on all the rows, at the values of an `earlier` fit.
    pub(super) fn start(&self, structure: Structure, earlier: &Fitted) -> Result<Fitted> {
        let bind = |model: &Model| model.bind_for(self.data, Purpose::Search, &[]);
        let warm = WarmStart::new(
            structure,
            &earlier.structure,
            &earlier.problem,
            self.profile,
            bind,
        )?;
        let problem = with_short_values(&warm.problem.with_outliers(&[]))?
            .solved_by(self.solver, Purpose::Search)?;
        Ok(Fitted { structure, problem })
    }

    pub(super) fn fit(&self, start: &Fitted) -> Result<FinalFit> {
        let tolerance = tolerance(&start.problem);
        let options = FitOptions::new()
            .control(self.control.clone())
            .tolerance(tolerance);
        let mut fit =
            start
                .problem
                .model()
                .fit_with(self.data, start.problem.likelihood(), &options)?;

        // This longer descent may take the power further than the candidate's did.
        let end = Fitted {
            structure: start.structure,
            problem: fit.problem().clone(),
        };
        // A small positive power is as good as a logarithm, and not worth a second fit of a long table.
        let may_stay = self.profile.is_long && end.power().is_some_and(|power| power > 0.0);
        if let Some(with_log) = end.log_in_place_of_box_cox().filter(|_| !may_stay) {
            return self.fit(&self.start(with_log, &end)?);
        }
        // Other parameters would need other neighbours and inducing points.
        if self.profile.has_few_rows()
            && !self.profile.has_family()
            && self.solver == SolverSetting::Exact
        {
            fit.draws = parameter_draws::posteriors(fit.problem());
        }
        let chosen = Chosen {
            description: start.structure.description(),
            start: start.problem.clone(),
            tolerance,
        };
        Ok(FinalFit { chosen, fit })
    }

    /// For data that leave nothing to choose.
    pub(super) fn fit_plain(&self) -> Result<FinalFit> {
        let structure = Structure::PLAIN;
        let model = structure.model(self.profile).solved_by(self.solver);
        let likelihood = model
            .bind_for(self.data, Purpose::Search, &[])?
            .likelihood();
        let problem = with_short_values(model.fit(self.data, likelihood)?.problem())?;
        self.fit(&Fitted { structure, problem })
    }
}

fn with_short_values(problem: &Problem) -> Result<Problem> {
    let short = |parameter: &Parameter| match parameter.role {
        Role::Period if parameter.fixed => parameter.value,
        _ => rounded(parameter.value),
    };
    problem.with_values(&Array1::from_iter(problem.parameters.iter().map(short)))
}

/// The average of `members`, whose held-out intervals were `shortfall` times too narrow.
///
/// With k parameters fitted to n rows, errors on new rows are about e^(k/n) times as large. It is widened by that, and by
/// half as much again for the choice among the models.
pub(super) fn average(members: Vec<Member>, score: f64, shortfall: f64) -> Fit {
    let per_row = |member: &Member| {
        let problem = member.fit.problem();
        1.5 * member.weight * freedom(problem) / problem.data.rows() as f64
    };
    let widening = shortfall * members.iter().map(per_row).sum::<f64>().min(1.0).exp();
    let first = members[0].fit.problem();
    let name = if first.family.is_some() {
        "held-out nlpd"
    } else {
        "held-out crps"
    };
    // The outcomes of a family are a mixture of the members', which is wider than each.
    let widening = if first.family().is_normal() {
        widening
    } else {
        1.0
    };
    Fit::average(members, widening, name.into(), score)
}
