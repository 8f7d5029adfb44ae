//! The header of a GeoEAS or GSLIB file: a title, the number of columns, and a line for the name of each.

use crate::table::MAX_COLUMNS;
use crate::table::cell::Cell;

pub(super) const LINES_ABOVE_NAMES: usize = 2;

/// The names, if `text` is such a file.
pub(super) fn names(text: &str) -> Option<Vec<String>> {
    let mut lines = text.lines().skip(1);
    // The sizes of a grid may follow the count.
    let count_line = lines.next()?;
    let count: usize = count_line.split_whitespace().next()?.parse().ok()?;
    if !(1..=MAX_COLUMNS).contains(&count) {
        return None;
    }
    let name_lines: Vec<&str> = lines.by_ref().take(count).collect();
    let first_row = lines.find(|line| !line.trim().is_empty())?;
    let is_name = |line: &&str| {
        // `Na` is sodium, unless the line could be a whole row.
        let could_be_row = count == 1 || fields(line).count() > 1;
        let is_data =
            fields(line).all(|field| field.is_value() || (could_be_row && field.is_missing()));
        line.contains(char::is_alphabetic) && !is_data
    };
    let is_geoeas = fields(count_line).all(Cell::is_number)
        && name_lines.iter().all(is_name)
        && fields(first_row).count() == count
        && fields(first_row).all(Cell::is_number);
    is_geoeas.then(|| name_lines.into_iter().map(name).collect())
}

fn fields(line: &str) -> impl Iterator<Item = Cell<'_>> {
    line.split([' ', '\t', ','])
        .filter(|field| !field.is_empty())
        .map(Cell::Text)
}

/// A description may follow the name, after a wide gap.
fn name(line: &str) -> String {
    let line = line.trim().replace('\t', "  ");
    line.split("  ").next().unwrap_or_default().into()
}
