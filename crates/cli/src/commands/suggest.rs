//! `suggest`: the points at which to measure next.

use super::new_rows::load;
use crate::args::SuggestArgs;
use crate::csv_output::{heading, write_cells};
use crate::dataset::{NewRows, Usage};
use crate::dialect::Flags;
use crate::failure::{Result, refuse};
use crate::ranges::{self, Meaning};
use crate::table::{Spelling, Table, source_name};
use crate::{output, paths, progress};
use krigrad_frontend::sampling::{self, Choices, Range, Suggested};
use krigrad_frontend::{SolverRequest, Wording, date_inputs, size_column};
use krigrad_gp::Fit;
use std::path::Path;

pub fn suggest(args: &SuggestArgs, max_rows: Option<usize>) -> Result<()> {
    let criterion = sampling::goal(&args.goal, &Flags)?;
    let sources = Vec::from_iter(std::iter::once(&*args.model).chain(args.candidates.as_deref()));
    paths::check(&sources, &[args.out.as_deref()])?;
    let solver = SolverRequest {
        max_rows,
        ..SolverRequest::default()
    };
    let fit = load(&args.model, solver)?;
    let names = ["mean".into(), "sd".into(), criterion.name()];
    let choose = |choices: Choices| -> Result<Suggested> {
        let spinner = progress::spinner("searching");
        let wording = Wording::new(&Flags);
        let suggested = sampling::suggest(
            &fit,
            criterion.as_ref(),
            choices,
            args.count,
            args.seed,
            &wording,
        )?;
        spinner.finish_and_clear();
        for warning in &suggested.warnings {
            output::tell("warning", warning);
        }
        Ok(suggested)
    };

    let Some(path) = &args.candidates else {
        let suggested = choose(Choices::Ranges(&read_ranges(&args.range, &fit)?))?;
        return output::write(args.out.as_deref(), |out| {
            write_cells(&cells(&suggested, &fit, &names), out)
        });
    };
    let rows = read_candidates(path, args, &fit)?;
    let suggested = choose(Choices::Candidates(&rows.points))?;
    let places = suggested.candidates.as_deref().unwrap_or_default();
    output::write(args.out.as_deref(), |out| {
        rows.write_chosen(places, &names, suggested.results.view(), out)
    })
}

fn meanings(fit: &Fit) -> Vec<Meaning> {
    let data = fit.problem().data();
    let dates = date_inputs(fit);
    let of_input = |(input, name): (usize, &String)| match data.levels(input) {
        Some(levels) => Meaning::Levels(levels.into()),
        None if dates.contains(name) => Meaning::Date,
        None => Meaning::Number,
    };
    data.input_names()
        .iter()
        .enumerate()
        .map(of_input)
        .collect()
}

fn read_ranges(texts: &[String], fit: &Fit) -> Result<Vec<(String, Range)>> {
    let meanings = meanings(fit);
    let meaning_of = |name: &str| {
        let names = fit.problem().data().input_names();
        Some(
            &meanings[names
                .iter()
                .position(|known| known.eq_ignore_ascii_case(name))?],
        )
    };
    let mut named = Vec::new();
    for text in texts {
        let given = ranges::parse(text, |name| {
            Some(matches!(meaning_of(name)?, Meaning::Levels(_)))
        })?;
        match (meaning_of(&given.name), given.meaning) {
            (Some(Meaning::Date), Meaning::Number) => refuse!(
                "--range: `{}` takes dates, as in 2024-01-01:2024-06-30",
                given.name
            ),
            (Some(Meaning::Number), Meaning::Date) => {
                refuse!("--range: `{}` takes numbers, not dates", given.name)
            }
            _ => named.push((given.name, given.range)),
        }
    }
    Ok(named)
}

fn read_candidates(path: &Path, args: &SuggestArgs, fit: &Fit) -> Result<NewRows> {
    let table = Table::read(path, &args.read, Spelling::Kept)?;
    let rows = NewRows::read(table, fit, &None, size_column(fit), Usage::Suggestions);
    let rows = rows.map_err(|failure| failure.about(source_name(path)))?;
    for warning in &rows.warnings {
        output::tell("warning", warning);
    }
    Ok(rows)
}

/// The headings, and then a row for each suggestion.
fn cells(suggested: &Suggested, fit: &Fit, result_names: &[String]) -> Vec<Vec<String>> {
    let meanings = meanings(fit);
    let inputs = fit
        .problem()
        .data()
        .input_names()
        .iter()
        .map(|name| heading(name, result_names));
    let mut rows = vec![Vec::from_iter(inputs.chain(result_names.iter().cloned()))];
    for (point, results) in suggested
        .points
        .outer_iter()
        .zip(suggested.results.outer_iter())
    {
        let inputs = meanings
            .iter()
            .zip(point)
            .map(|(meaning, &value)| meaning.spell(value));
        rows.push(
            inputs
                .chain(results.iter().map(|value| format!("{value:?}")))
                .collect(),
        );
    }
    rows
}
