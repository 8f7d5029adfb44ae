//! From flags to settings. Their text is parsed before any file is read, so that mistakes in it show at once.

use crate::args::{DataArgs, FamilyArgs, ModelArgs, SearchArgs};
use crate::dialect::Flags;
use crate::failure::{Result, refuse};
use krigrad_frontend::family::FamilySetting;
use krigrad_frontend::{CriterionSetting, ModelSettings, Settings, SolverRequest, Task};
use krigrad_gp::Family;
use krigrad_gp::criterion::Goal;
use krigrad_gp::internal::{Declared, family_parameters};
use krigrad_gp::kernel::ParameterSpec;

/// A `task` with the flags that every kind has.
pub fn of_task(
    task: Task,
    table: &DataArgs,
    seed: u64,
    max_rows: Option<usize>,
) -> Result<Settings> {
    let solver = SolverRequest {
        neighbors: table.neighbors,
        inducing: table.inducing,
        max_rows,
    };
    Ok(Settings {
        task,
        family: family(&table.family)?,
        solver,
        seed,
    })
}

fn family(args: &FamilyArgs) -> Result<FamilySetting> {
    Ok(match &args.log_density {
        Some(text) => FamilySetting::Formula {
            text: text.clone(),
            parameters: parse_items(&args.parameter, parameter)?
                .iter()
                .map(Declared::number)
                .collect(),
        },
        None => FamilySetting::Name(args.family.clone().unwrap_or("normal".into())),
    })
}

/// The family, if it goes with the flags for its column, and if it or one of the `models` uses each parameter.
pub fn checked_family(args: &FamilyArgs, models: &[ModelSettings]) -> Result<Family> {
    let family = family(args)?.family(&Flags)?;
    if matches!(family, Family::Binomial) && args.trials.is_none() {
        refuse!("--family binomial needs --trials, the column with each row's number of trials");
    }
    let mut used = family_parameters(&family);
    for model in models {
        if let Goal::Rule(rule) = model.goal(&Flags)? {
            used.extend(rule.parameters());
        }
    }
    let is_unused = |spec: &&ParameterSpec| used.iter().all(|other| other.name() != spec.name());
    match parse_items(&args.parameter, parameter)?
        .iter()
        .find(is_unused)
    {
        Some(spec) => refuse!(
            "--parameter: no --score uses `{}`, and no --log-density does",
            spec.name()
        ),
        None => Ok(family),
    }
}

/// The one model of `fit` and `eval`.
pub fn only_model(args: &ModelArgs, search: Option<&SearchArgs>) -> Result<Box<ModelSettings>> {
    let Ok([model]) = <[ModelSettings; 1]>::try_from(all_models(args, search)?) else {
        refuse!(
            "give one --kernel and one --criterion or --score; `krigrad compare` takes several"
        );
    };
    Ok(Box::new(model))
}

/// Every kernel with every criterion and formula.
pub fn all_models(args: &ModelArgs, search: Option<&SearchArgs>) -> Result<Vec<ModelSettings>> {
    let parameters = parse_items(&args.table.family.parameter, parameter)?;
    let criteria = criteria(args, &parameters);
    let default_kernel = ["matern52".to_owned()];
    let kernels = if args.kernel.is_empty() {
        &default_kernel
    } else {
        &args.kernel[..]
    };
    let mut models = Vec::new();
    for kernel in kernels {
        for criterion in &criteria {
            models.push(ModelSettings {
                kernel: kernel.clone(),
                programs: Vec::new(),
                recorded: Default::default(),
                criterion: criterion.clone(),
                trend: args.trend.clone(),
                noise: args.noise.clone(),
                transform: args.transform.clone(),
                robust: args.robust,
                start: parse_items(&args.set, start)?,
                fix: parse_items(&args.fix, |name| Ok(name.into()))?,
                bounds: parse_items(&args.bound, bound)?,
                search: search.is_some(),
                restarts: search.map_or(0, |search| search.restarts),
                tolerance: search.map_or(0.0, |search| search.tolerance),
                calibrate: search.is_some_and(|search| search.calibrate),
                fit_tails: search.is_some_and(|search| search.fit_tails),
                errors: false,
            });
        }
    }
    let family = checked_family(&args.table.family, &models)?;
    for model in &models {
        drop(model.model(family.clone(), args.table.noise_column.is_some(), &Flags)?);
    }
    Ok(models)
}

fn criteria(args: &ModelArgs, parameters: &[ParameterSpec]) -> Vec<CriterionSetting> {
    let formula = |text: &String| CriterionSetting::Formula {
        text: text.clone(),
        parameters: parameters.iter().map(Declared::number).collect(),
    };
    let mut criteria = Vec::from_iter(args.criterion.iter().cloned().map(CriterionSetting::Name));
    criteria.extend(args.score.iter().map(formula));
    if criteria.is_empty() {
        let likelihood = if args.table.family.is_plain() {
            "reml"
        } else {
            "ml"
        };
        criteria.push(CriterionSetting::Name(likelihood.into()));
    }
    criteria
}

/// The items of a flag that may be repeated, and may hold a list.
fn parse_items<T>(lists: &[String], parse: impl Fn(&str) -> Result<T>) -> Result<Vec<T>> {
    lists
        .iter()
        .flat_map(|list| split_outside_brackets(list))
        .map(parse)
        .collect()
}

/// From `NAME=A:B`, with `COUNT` numbers. A column's name may hold `=` too.
fn named_numbers<const COUNT: usize>(text: &str) -> Option<(String, [f64; COUNT])> {
    let (name, numbers) = text.rsplit_once('=')?;
    let numbers = numbers.split(':').map(|number| number.trim().parse().ok());
    let numbers: Vec<f64> = numbers.collect::<Option<_>>()?;
    Some((name.trim().into(), numbers.try_into().ok()?))
}

fn start(text: &str) -> Result<(String, f64)> {
    match named_numbers(text) {
        Some((name, [value])) => Ok((name, value)),
        None => refuse!("--set takes NAME=VALUE, as in noise=0.01, not `{text}`"),
    }
}

fn bound(text: &str) -> Result<(String, [f64; 2])> {
    match named_numbers(text) {
        Some(bound) => Ok(bound),
        None => refuse!("--bound takes NAME=LOW:HIGH, as in lengthscale=0.01:10, not `{text}`"),
    }
}

/// One that must be positive is searched in its logarithm.
fn parameter(text: &str) -> Result<ParameterSpec> {
    if let Some((name, [start, low, high])) = named_numbers(text)
        && low.is_finite()
        && high.is_finite()
        && low < high
        && (low..=high).contains(&start)
    {
        let describe = if low > 0.0 {
            ParameterSpec::positive
        } else {
            ParameterSpec::real
        };
        return Ok(describe(&name, start, low, high));
    }
    refuse!(
        "--parameter takes NAME=START:LOW:HIGH, with the start within the bounds, as in df=10:1:200, not `{text}`"
    )
}

/// Splits at commas, but not at those in a column's or a level's name, as in `lengthscale[load, kN]`. A level such as
/// `(0, 10]` has brackets of its own, so they cannot be counted.
fn split_outside_brackets(list: &str) -> Vec<&str> {
    let mut items = Vec::new();
    let mut start = 0;
    for (comma, _) in list.match_indices(',') {
        let item = list[start..comma].trim();
        if is_whole_item(item) && starts_with_name(&list[comma + 1..]) {
            items.push(item);
            start = comma + 1;
        }
    }
    items.push(list[start..].trim());
    items
}

/// A name, with any brackets closed, and perhaps `=` and numbers.
fn is_whole_item(item: &str) -> bool {
    let closes = |(_, after): (&str, &str)| after.is_empty() || after.trim_start().starts_with('=');
    !item.contains('[') || item.rsplit_once(']').is_some_and(closes)
}

fn starts_with_name(text: &str) -> bool {
    let name = text.split(['[', '=', ',']).next().unwrap_or(text).trim();
    name.chars()
        .all(|c| c.is_alphanumeric() || matches!(c, '_' | '.'))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn commas_in_names_do_not_split_a_list() {
        let items = [
            "noise=1",
            "noise_shape[band=(0, 10]]=-0.5",
            "k1.level_link[band=[0, 10):(10, 20]]=1e-3:2",
            "lengthscale[load [a], kN]",
            "nu",
        ];
        assert_eq!(split_outside_brackets(&items.join(",")), items);
        assert_eq!(split_outside_brackets(&items.join(", ")), items);
    }
}
