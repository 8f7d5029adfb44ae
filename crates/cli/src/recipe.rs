//! From flags to a model and a goal. Text is parsed before any file is read, so mistakes in it show at once.

use crate::args::ModelArgs;
use crate::failure::{Failure, Result, refuse};
use krigrad_gp::criterion::Goal;
use krigrad_gp::kernel::{KernelExpr, ParameterSpec};
use krigrad_gp::score::{Formula, ScoringRule};
use krigrad_gp::{Model, Noise, Transform, Trend};
use std::sync::Arc;

/// One kernel with one criterion.
pub struct Recipe {
    pub kernel: KernelExpr,
    pub model: Model,
    pub goal: Goal,
}

impl Recipe {
    /// Every kernel with every criterion and formula.
    pub fn all(args: &ModelArgs) -> Result<Vec<Self>> {
        let goals = goals(args)?;
        let mut recipes = Vec::new();
        for kernel in kernels(args)? {
            let model = model(&kernel, args)?;
            for goal in &goals {
                recipes.push(Self {
                    kernel: kernel.clone(),
                    model: model.clone(),
                    goal: goal.clone(),
                });
            }
        }
        Ok(recipes)
    }

    /// The one recipe of `fit` and `eval`.
    pub fn only(args: &ModelArgs) -> Result<Self> {
        let Ok([recipe]) = <[Self; 1]>::try_from(Self::all(args)?) else {
            refuse!(
                "give one --kernel and one --criterion or --score; `krigrad compare` takes several"
            );
        };
        let scoring = &args.scoring;
        let needs_a_rule = scoring.folds.is_some()
            || args.table.groups.is_some()
            || scoring.weights.is_some()
            || scoring.buffer.is_some();
        if needs_a_rule && let Goal::Criterion(criterion) = &recipe.goal {
            refuse!(
                "--folds, --groups, --buffer and --weights need a scoring rule, such as --criterion crps; \
                 `{}` would ignore them",
                criterion.name()
            );
        }
        Ok(recipe)
    }
}

/// Puts the flag in front of a parser's error.
fn in_flag(name: &'static str) -> impl Fn(krigrad_gp::Error) -> Failure {
    move |error| Failure::from(error).about(name)
}

fn goals(args: &ModelArgs) -> Result<Vec<Goal>> {
    let mut goals = Vec::new();
    for name in &args.criterion {
        let goal = name.parse();
        goals.push(goal.map_err(in_flag(
            "--criterion takes ml, reml, gcv, two-step, joint-nlpd or a rule",
        ))?);
    }
    goals.extend(
        formulas(args)?
            .into_iter()
            .map(|formula| Goal::Rule(Arc::new(formula))),
    );
    if goals.is_empty() {
        goals.push("reml".parse()?);
    }
    Ok(goals)
}

fn formulas(args: &ModelArgs) -> Result<Vec<Formula>> {
    let mut specs = Vec::new();
    for text in args.parameter.iter().flat_map(|list| list.split(',')) {
        let Some(spec) = parameter(text) else {
            refuse!(
                "--parameter takes NAME=START:LOW:HIGH, with the start within the bounds, as in df=10:1:200, not `{text}`"
            );
        };
        specs.push(spec);
    }
    let parse =
        |text: &String| Formula::with_parameters(text, specs.clone()).map_err(in_flag("--score"));
    let formulas: Vec<Formula> = args.score.iter().map(parse).collect::<Result<_>>()?;
    let is_unused = |spec: &&ParameterSpec| {
        !formulas
            .iter()
            .any(|formula| formula.parameters().contains(spec))
    };
    if let Some(unused) = specs.iter().find(is_unused) {
        refuse!("--parameter: no --score uses `{}`", unused.name());
    }
    Ok(formulas)
}

/// One that must be positive is searched in its logarithm.
fn parameter(text: &str) -> Option<ParameterSpec> {
    let (name, numbers) = text.split_once('=')?;
    let number = |text: &str| {
        text.trim()
            .parse()
            .ok()
            .filter(|number: &f64| number.is_finite())
    };
    let numbers: Vec<f64> = numbers.split(':').map(number).collect::<Option<_>>()?;
    let [start, low, high] = numbers[..] else {
        return None;
    };
    let describe = if low > 0.0 {
        ParameterSpec::positive
    } else {
        ParameterSpec::real
    };
    (low < high && (low..=high).contains(&start)).then(|| describe(name.trim(), start, low, high))
}

fn kernels(args: &ModelArgs) -> Result<Vec<KernelExpr>> {
    if args.kernel.is_empty() {
        return Ok(vec![krigrad_gp::kernel::matern52()]);
    }
    args.kernel
        .iter()
        .map(|text| text.parse().map_err(in_flag("--kernel")))
        .collect()
}

fn model(kernel: &KernelExpr, args: &ModelArgs) -> Result<Model> {
    let trend: Trend = args
        .trend
        .to_lowercase()
        .parse()
        .map_err(in_flag("--trend"))?;
    let transform: Transform = args
        .transform
        .to_lowercase()
        .parse()
        .map_err(in_flag("--transform"))?;
    let mut model = Model::new(kernel.clone())
        .trend(trend)
        .noise(noise(args)?)
        .transform(transform)
        .robust(args.robust);
    for text in args
        .set
        .iter()
        .flat_map(|list| split_outside_brackets(list))
    {
        let with_number = |(name, value): (_, &str)| Some((name, value.trim().parse().ok()?));
        let Some((name, value)) = text.rsplit_once('=').and_then(with_number) else {
            refuse!("--set takes NAME=VALUE, as in noise=0.01, not `{text}`");
        };
        model = model.set(str::trim(name), value);
    }
    for name in args
        .fix
        .iter()
        .flat_map(|list| split_outside_brackets(list))
    {
        model = model.fix(name);
    }
    for text in args
        .bound
        .iter()
        .flat_map(|list| split_outside_brackets(list))
    {
        let Some(bound) = Bound::parse(text) else {
            refuse!("--bound takes NAME=LOW:HIGH, as in lengthscale=0.01:10, not `{text}`");
        };
        model = model.bound(bound.name, bound.low, bound.high);
    }
    Ok(model)
}

struct Bound<'a> {
    name: &'a str,
    low: f64,
    high: f64,
}

impl<'a> Bound<'a> {
    fn parse(text: &'a str) -> Option<Self> {
        // A column's name may hold `=` too.
        let (name, range) = text.rsplit_once('=')?;
        let (low, high) = range.split_once(':')?;
        Some(Self {
            name: name.trim(),
            low: low.trim().parse().ok()?,
            high: high.trim().parse().ok()?,
        })
    }
}

fn noise(args: &ModelArgs) -> Result<Noise> {
    let has_column = args.table.noise_column.is_some();
    let text = args.noise.as_ref().map(|text| text.to_lowercase());
    Ok(match (text.as_deref(), has_column) {
        (Some("varying"), _) => Noise::Varying,
        (None | Some("estimate"), false) => Noise::Estimate,
        (Some("none"), false) => Noise::None,
        (None | Some("none"), true) => Noise::PerRow,
        (Some("estimate"), true) => Noise::PerRowAndEstimate,
        (Some(_), true) => {
            refuse!("with --noise-column, --noise takes `estimate` or `varying`, which add to it")
        }
        (Some(text), false) => match text.parse() {
            Ok(variance) if (0.0..f64::INFINITY).contains(&variance) => Noise::Fixed(variance),
            _ => refuse!(
                "--noise takes `estimate`, `varying`, `none` or a variance of zero or more, not `{text}`"
            ),
        },
    })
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
