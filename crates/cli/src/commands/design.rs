//! `design`: a table of first runs, for someone who has no data yet.

use crate::args::DesignArgs;
use crate::csv_output::write_cells;
use crate::failure::Result;
use crate::ranges::{self, Given};
use crate::{output, paths};
use krigrad_frontend::sampling;

pub fn design(args: &DesignArgs) -> Result<()> {
    paths::check(&[], &[args.out.as_deref()])?;
    let given: Vec<Given> = args
        .range
        .iter()
        .map(|text| ranges::parse(text, |_| None))
        .collect::<Result<_>>()?;
    let named = Vec::from_iter(
        given
            .iter()
            .map(|input| (input.name.clone(), input.range.clone())),
    );
    let points = sampling::design(&named, args.count, args.seed)?;

    let mut rows = vec![Vec::from_iter(given.iter().map(|input| input.name.clone()))];
    for point in points.outer_iter() {
        rows.push(
            given
                .iter()
                .zip(point)
                .map(|(input, &value)| input.meaning.spell(value))
                .collect(),
        );
    }
    output::write(args.out.as_deref(), |out| write_cells(&rows, out))
}
