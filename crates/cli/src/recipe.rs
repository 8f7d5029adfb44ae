//! From flags to a model and a criterion. Text is parsed before any file is read, so mistakes in it show at once.

use crate::args::{ModelArgs, SearchArgs};
use crate::dataset::Dataset;
use crate::failure::{Failure, Result, refuse};
use krigrad_gp::criterion::{Criterion, Gcv, KFold, Loo, Ml, Reml, TwoStep};
use krigrad_gp::kernel::KernelExpr;
use krigrad_gp::score::{self, Formula, ScoringRule};
use krigrad_gp::{FitOptions, Model, Noise};
use std::sync::Arc;

#[derive(Clone)]
enum Goal {
    Whole(Arc<dyn Criterion>),
    CrossValidated(Arc<dyn ScoringRule>),
}

/// One kernel with one criterion.
pub struct Recipe<'a> {
    pub kernel: KernelExpr,
    pub model: Model,
    goal: Goal,
    args: &'a ModelArgs,
}

fn flag(name: &'static str) -> impl Fn(krigrad_gp::Error) -> Failure {
    move |error| Failure::from(error).about(name)
}

fn goal(name: &str) -> Result<Goal> {
    Ok(match name.trim().to_lowercase().as_str() {
        "ml" => Goal::Whole(Arc::new(Ml)),
        "reml" => Goal::Whole(Arc::new(Reml)),
        "gcv" => Goal::Whole(Arc::new(Gcv)),
        "two-step" | "bachoc" => Goal::Whole(Arc::new(TwoStep)),
        _ => Goal::CrossValidated(
            score::named(name)
                .map_err(flag("--criterion takes ml, reml, gcv, two-step or a rule"))?,
        ),
    })
}

fn noise(args: &ModelArgs) -> Result<Noise> {
    Ok(match args.noise.to_lowercase().as_str() {
        _ if args.noise_column.is_some() => Noise::PerRow,
        "estimate" => Noise::Estimate,
        "none" => Noise::None,
        text => match text.parse() {
            Ok(variance) if (0.0..f64::INFINITY).contains(&variance) => Noise::Fixed(variance),
            _ => refuse!(
                "--noise takes `estimate`, `none` or a variance of zero or more, not `{}`",
                args.noise
            ),
        },
    })
}

/// Splits at the commas that are outside brackets.
fn parameter_names(list: &str) -> impl Iterator<Item = &str> {
    let mut depth = 0;
    let separates = move |c| {
        depth += i32::from(c == '[') - i32::from(c == ']');
        c == ',' && depth <= 0
    };
    list.split(separates).map(str::trim)
}

fn or_default<'a>(given: &'a [String], default: Option<&'a str>) -> impl Iterator<Item = &'a str> {
    given
        .iter()
        .map(String::as_str)
        .chain(default.filter(|_| given.is_empty()))
}

impl<'a> Recipe<'a> {
    /// Every kernel with every criterion and formula.
    pub fn all(args: &'a ModelArgs) -> Result<Vec<Self>> {
        let named = or_default(&args.criterion, args.score.is_empty().then_some("reml")).map(goal);
        let formula = |text: &String| {
            Ok(Goal::CrossValidated(Arc::new(
                text.parse::<Formula>().map_err(flag("--score"))?,
            )))
        };
        let goals: Vec<_> = named
            .chain(args.score.iter().map(formula))
            .collect::<Result<_>>()?;
        let (trend, noise) = (
            args.trend
                .to_lowercase()
                .parse::<krigrad_gp::Trend>()
                .map_err(flag("--trend"))?,
            noise(args)?,
        );
        let mut recipes = Vec::new();
        for text in or_default(&args.kernel, Some("matern52")) {
            let kernel: KernelExpr = text.parse().map_err(flag("--kernel"))?;
            let model = Model::new(kernel.clone())
                .trend(trend.clone())
                .noise(noise.clone());
            let model = args
                .fix
                .iter()
                .flat_map(|list| parameter_names(list))
                .fold(model, Model::fix);
            recipes.extend(goals.iter().map(|goal| Self {
                kernel: kernel.clone(),
                model: model.clone(),
                goal: goal.clone(),
                args,
            }));
        }
        Ok(recipes)
    }

    /// The one recipe of `fit` and `eval`.
    pub fn only(args: &'a ModelArgs) -> Result<Self> {
        let Ok([recipe]) = <[Self; 1]>::try_from(Self::all(args)?) else {
            refuse!(
                "give one --kernel and one --criterion or --score; `krigrad compare` takes several"
            );
        };
        if let (Goal::Whole(criterion), true) = (
            &recipe.goal,
            args.folds.is_some() || args.groups.is_some() || args.weights.is_some(),
        ) {
            refuse!(
                "--folds, --groups and --weights need a scoring rule, such as --criterion crps; `{}` would ignore them",
                criterion.name()
            );
        }
        Ok(recipe)
    }

    /// The criterion for some `rows` of the data.
    pub fn criterion(
        &self,
        dataset: &Dataset,
        rows: impl Iterator<Item = usize> + Clone,
    ) -> Arc<dyn Criterion> {
        let rule = match &self.goal {
            Goal::Whole(criterion) => return criterion.clone(),
            Goal::CrossValidated(rule) => rule.clone(),
        };
        let weights = dataset
            .weights
            .as_ref()
            .map(|weights| rows.clone().map(|row| weights[row]));
        let folds = match (&dataset.groups, self.args.folds) {
            (Some(groups), _) => KFold::groups(rule, rows.clone().map(|row| &groups[row])),
            (None, Some(folds)) => KFold::new(rule, folds, self.args.seed),
            (None, None) => {
                return Arc::new(weights.into_iter().fold(Loo::new(rule), Loo::weights));
            }
        };
        Arc::new(weights.into_iter().fold(folds, KFold::weights))
    }

    pub fn options<'o>(&self, search: &SearchArgs) -> FitOptions<'o> {
        FitOptions::new()
            .calibrate(search.calibrate)
            .restarts(search.restarts)
            .seed(self.args.seed)
    }
}
