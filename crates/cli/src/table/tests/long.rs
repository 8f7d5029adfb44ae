//! Tables that pass the first records, whose spelling is kept, and the first chunk of the stream; and the limits.

use super::{Spelling, outcome, parse, spell_out};
use crate::table::cell::Cell;
use crate::table::grid::Grid;

#[test]
fn a_long_table_is_read_exactly_whether_or_not_its_spelling_is_kept() {
    let value = |row: i32| f64::from(row).sin() * 10f64.powi(row % 9);
    for (delimiter, mark) in [(",", "."), (";", ",")] {
        let line = |row: i32| {
            let number = value(row).to_string().replace('.', mark);
            format!(
                "{number}{delimiter}\"é\r\né{row}\"{delimiter}{}\r\n",
                1_700_000_000 + row
            )
        };
        let rows: String = (0..50_000).map(line).collect();
        let text = format!("x{delimiter}note{delimiter}t\r\n{rows}");
        let table = parse(text.as_bytes(), "", Spelling::Dropped).unwrap();
        assert!(
            table
                .numbers(0)
                .unwrap()
                .iter()
                .eq((0..50_000).map(|row| Some(value(row))))
        );
        assert_eq!(table.line(49_999), 100_000);
        let spelt = parse(text.as_bytes(), "", Spelling::Kept).unwrap();
        assert!(spell_out(&spelt).unwrap() == spell_out(&table).unwrap());
    }
}

#[test]
fn a_fault_far_down_is_refused_with_its_line() {
    let rows = "1.23456789;2\n".repeat(100_000);
    for (last, want) in [
        ("1,23456789;2", "decimal mark"),
        ("\"1;2", "never closed"),
        ("1;2;3", "3 fields"),
    ] {
        let message = outcome(format!("x;y\n{rows}{last}\n"), "");
        assert!(
            message.contains("line 100002") && message.contains(want),
            "{message:.200}"
        );
    }
}

#[test]
fn cells_are_refused_as_soon_as_they_pass_the_limit() {
    let mut grid = Grid::new(None, Spelling::Kept).limited_to(9000);
    let refused = (1..).find(|&line| {
        grid.push(line, false, [Cell::Text("1"); 10].into_iter())
            .is_err()
    });
    assert_eq!(refused, Some(100));
}
