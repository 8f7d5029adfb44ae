//! `compare`: nested cross-validation. A criterion's own leave-one-out score flatters it, so each fit is scored on rows
//! that it did not see.

use crate::args::CompareArgs;
use crate::dataset::Dataset;
use crate::failure::{Failure, Result, refuse};
use crate::output;
use crate::recipe::Recipe;
use crate::summary::{aligned, rounded};
use krigrad_gp::ad::Tape;
use krigrad_gp::ndarray::Array1;
use krigrad_gp::score::{Crps, Normal, ScoringRule};
use krigrad_gp::{Diagnostics, Prediction, design};
use serde_json::json;
use std::collections::{BTreeMap, HashMap};

/// One recipe's results over all the outer folds.
struct Entry {
    kernel: String,
    criterion: String,
    /// The CRPS of each row.
    scores: Array1<f64>,
    diagnostics: Diagnostics,
    /// Each warning, with the number of fits that gave it.
    warnings: BTreeMap<String, usize>,
}

/// For each row, the unit that is held out whole: its group, or the row itself.
fn units(dataset: &Dataset) -> (Vec<usize>, usize) {
    let Some(groups) = &dataset.groups else {
        return ((0..dataset.data.rows()).collect(), dataset.data.rows());
    };
    let mut numbers = HashMap::new();
    let mut number = |group| {
        let next = numbers.len();
        *numbers.entry(group).or_insert(next)
    };
    (groups.iter().map(&mut number).collect(), numbers.len())
}

/// The standard error of a mean, counting the rows of a unit as one observation.
fn standard_error(values: &Array1<f64>, (units, count): &(Vec<usize>, usize)) -> f64 {
    let (mean, mut sums) = (
        values.sum() / values.len() as f64,
        Array1::<f64>::zeros(*count),
    );
    units
        .iter()
        .zip(values)
        .for_each(|(&unit, value)| sums[unit] += value - mean);
    (sums.dot(&sums) * *count as f64 / (*count - 1) as f64).sqrt() / values.len() as f64
}

fn cross_validate(
    recipe: &Recipe,
    args: &CompareArgs,
    dataset: &Dataset,
    folds: &[usize],
    tick: impl Fn(),
) -> Result<Entry> {
    let (data, rows) = (&dataset.data, dataset.data.rows());
    let (mut mean, mut variance, mut warnings) =
        (Array1::zeros(rows), Array1::zeros(rows), BTreeMap::new());
    let mut criterion = String::new();
    for fold in 0..=folds.iter().copied().max().unwrap_or(0) {
        let (test, train): (Vec<_>, Vec<_>) = (0..rows).partition(|&row| folds[row] == fold);
        let at_lines = |rows: &[usize], error| {
            Failure::at_lines(
                error,
                &rows
                    .iter()
                    .map(|&row| dataset.lines[row])
                    .collect::<Vec<_>>(),
            )
        };
        let fit = recipe.model.fit_with(
            &data.select(&train),
            recipe.criterion(dataset, train.iter().copied()),
            &recipe.options(&args.search),
        );
        let fit =
            fit.map_err(|error| at_lines(&train, error).about("with an outer fold held out"))?;
        let prediction = fit
            .posterior()
            .predict(&data.select(&test).x())
            .map_err(|error| at_lines(&test, error))?;
        for (i, &row) in test.iter().enumerate() {
            mean[row] = prediction.mean()[i];
            variance[row] = prediction.variance()[i] + data.noise().map_or(0.0, |noise| noise[row]);
        }
        fit.warnings()
            .iter()
            .for_each(|warning| *warnings.entry(warning.to_string()).or_default() += 1);
        criterion = fit.criterion().into();
        tick();
    }
    let tape = Tape::new();
    let normal = Normal::new(
        tape.constant(&mean),
        tape.constant(&variance).max(f64::MIN_POSITIVE),
    );
    let scores = Crps.score(normal, tape.constant(data.y())).value();
    let diagnostics = Prediction::new(mean, variance)?.diagnostics(&data.y())?;
    Ok(Entry {
        kernel: recipe.kernel.to_string(),
        criterion,
        scores,
        diagnostics,
        warnings,
    })
}

pub fn compare(args: &CompareArgs, max_rows: usize) -> Result<()> {
    let recipes = Recipe::all(&args.model)?;
    let dataset = Dataset::read(&args.model, &args.read, max_rows)?;
    let units = units(&dataset);
    if units.1 < 2 {
        refuse!(
            "{}: compare needs at least two rows, or two groups",
            dataset.source
        );
    }
    let outer = args.outer_folds.min(units.1);
    let unit_folds = design::fold_labels(units.1, outer, args.model.seed);
    let folds: Vec<_> = units.0.iter().map(|&unit| unit_folds[unit]).collect();

    let progress = output::progress("comparing", Some(recipes.len() * outer));
    let (mut entries, mut failures) = (Vec::new(), Vec::new());
    for recipe in &recipes {
        match cross_validate(recipe, args, &dataset, &folds, || progress.inc(1)) {
            Ok(entry) => entries.push(entry),
            Err(failure) => failures.push(failure.about(format_args!(
                "{} by {}",
                recipe.kernel,
                recipe.criterion(&dataset, 0..0).name()
            ))),
        }
    }
    progress.finish_and_clear();
    if entries.is_empty() {
        return Err(failures.remove(0).about(&dataset.source));
    }
    entries.sort_by(|a, b| a.diagnostics.crps.total_cmp(&b.diagnostics.crps));
    let mut warnings = dataset.warnings.clone();
    warnings.extend(
        failures
            .iter()
            .map(|failure| format!("Not ranked: {failure}.")),
    );

    let (mut ranking, mut table) = (Vec::new(), Vec::new());
    table.push(
        [
            "rank",
            "kernel",
            "criterion",
            "CRPS ± s.e.",
            "behind the best",
            "RMSE",
            "NLPD",
            "95% coverage",
        ]
        .map(String::from)
        .to_vec(),
    );
    for (entry, rank) in entries.iter().zip(1..) {
        let (
            Entry {
                kernel,
                criterion,
                diagnostics,
                ..
            },
            gaps,
        ) = (entry, &entry.scores - &entries[0].scores);
        let (crps, gap, coverage) = (
            diagnostics.crps,
            diagnostics.crps - entries[0].diagnostics.crps,
            diagnostics.coverage(0.95),
        );
        let [crps_se, gap_se] = [&entry.scores, &gaps].map(|values| standard_error(values, &units));
        warnings.extend(
            entry.warnings.iter().map(|(warning, fits)| {
                format!("Rank {rank}, in {fits} of {outer} fits: {warning}")
            }),
        );
        ranking.push(json!({
            "rank": rank, "kernel": kernel, "criterion": criterion, "crps": crps, "crps_se": crps_se, "behind": gap,
            "behind_se": gap_se, "rmse": diagnostics.rmse, "nlpd": diagnostics.nlpd, "coverage": coverage,
        }));
        let with_error = |value, error| format!("{} ± {}", rounded(value), rounded(error));
        let behind = if rank == 1 {
            String::new()
        } else {
            with_error(gap, gap_se)
        };
        let names = [
            rank.to_string(),
            kernel.clone(),
            criterion.clone(),
            with_error(crps, crps_se),
            behind,
        ];
        table.push(
            [
                &names[..],
                &[
                    rounded(diagnostics.rmse),
                    rounded(diagnostics.nlpd),
                    format!("{:.1}%", 100.0 * coverage),
                ],
            ]
            .concat(),
        );
    }
    let (data, notes) = (
        &dataset.data,
        warnings
            .iter()
            .map(|warning| format!("  - {warning}\n"))
            .collect::<String>(),
    );
    let text = if args.model.json {
        let (rows, target, inputs) = (data.rows(), data.output_name(), data.input_names());
        format!(
            "{:#}",
            json!({"ranking": ranking, "rows": rows, "outer_folds": outer, "target": target, "inputs": inputs, "warnings": warnings})
        )
    } else {
        format!(
            "Predicting {} from {}\n{} rows in {outer} outer folds, each scored by fits that did not see it; lower is better\n\n{}\n\
             A gap of less than two standard errors could be chance.\n{}",
            data.output_name(),
            data.input_names().join("; "),
            data.rows(),
            aligned(&table),
            if notes.is_empty() {
                notes
            } else {
                format!("\nWarnings\n{notes}")
            }
        )
    };
    output::print(&text, &warnings)
}
