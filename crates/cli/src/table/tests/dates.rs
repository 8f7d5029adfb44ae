//! Dates and times. The seconds since 1970 are from GNU `date -u -d … +%s`.

use super::{Spelling, notes, outcome, parse};

fn table(cells: &[&str]) -> String {
    let rows: String = cells.iter().map(|cell| format!("{cell}\t1.5\n")).collect();
    format!("t\ty\n{rows}")
}

fn seconds(cells: &[&str], flags: &str) -> Vec<i64> {
    let table = parse(table(cells).as_bytes(), flags, Spelling::Dropped).unwrap();
    let days = table
        .numbers(0)
        .unwrap_or_else(|failure| panic!("{failure}"));
    days.iter()
        .map(|days| (86_400.0 * days.unwrap()).round() as i64)
        .collect()
}

const MARCH_31: i64 = 1_711_843_200;
const FEBRUARY_1: i64 = 1_706_745_600;
const JANUARY_2: i64 = 1_704_153_600;

#[test]
fn a_day_in_any_spelling() {
    for cell in [
        "2024-03-31",
        "2024/3/31",
        "31/03/2024",
        "3/31/24",
        "31.03.2024",
        "31-Mar-24",
        "Mar 31, 2024",
        "Sunday, 31st March 2024",
        "31MAR2024",
        "2024年3月31日",
        "2024-03-31 UTC",
    ] {
        assert_eq!(seconds(&[cell], ""), [MARCH_31], "{cell}");
    }
}

#[test]
fn an_instant_in_any_zone() {
    for cell in [
        "2024-03-31T13:30:00Z",
        "20240331T153000+02:00",
        "31/03/2024 1:30 PM",
        "2024-03-31 15:30 CEST",
        "2024-03-31 15:30:00 Europe/Paris",
        "2024-03-31 19:00:00 +0530",
        "Sun, 31 Mar 2024 08:30:00 GMT-5",
        "Sun Mar 31 09:30:00 EDT 2024",
    ] {
        assert_eq!(seconds(&[cell], ""), [MARCH_31 + 48_600], "{cell}");
    }
    assert!(notes(&table(&["2024-03-31 15:30 IST"])).contains("several time zones"));
}

#[test]
fn the_order_comes_from_a_day_past_the_12th_or_from_the_flag() {
    assert_eq!(
        seconds(&["01/02/2024", "31/03/2024"], ""),
        [FEBRUARY_1, MARCH_31]
    );
    assert_eq!(
        seconds(&["01/02/2024", "03/31/2024"], ""),
        [JANUARY_2, MARCH_31]
    );
    assert_eq!(seconds(&["01/02/2024"], "--dates mdy"), [JANUARY_2]);
    assert_eq!(
        seconds(&["202402", "20240331"], "--dates ymd"),
        [FEBRUARY_1, MARCH_31]
    );
    assert_eq!(seconds(&["24/02/01"], "--dates ymd"), [FEBRUARY_1]);
}

#[test]
fn a_date_that_could_be_misread_is_refused_with_its_line() {
    for (cells, wants) in [
        (
            ["01/02/2024", "03/02/2024", "04/02/2024"],
            ["line 2", "--dates dmy"],
        ),
        (
            ["13/02/2024", "14/02/2024", "02/15/2024"],
            ["line 4", "day, month, year"],
        ),
        (
            ["2023-02-27", "2023-02-28", "2023-02-29"],
            ["line 4", "not a date"],
        ),
        (
            ["58:10", "59:30", "1:00:30"],
            ["line 2", "minutes and seconds"],
        ),
    ] {
        let message = outcome(table(&cells), "");
        assert!(wants.iter().all(|want| message.contains(want)), "{message}");
    }
}

#[test]
fn clock_times_may_pass_24_hours() {
    assert_eq!(
        seconds(&["0:30", "13:45", "25:10", "12:15 AM"], ""),
        [1800, 49_500, 90_600, 900]
    );
    assert_eq!(seconds(&["100:00:01"], ""), [360_001]);
}

#[test]
fn an_offset_may_have_seconds() {
    for offset in ["-00:25:21", "-002521"] {
        let cell = format!("2024-03-31 00:00:00{offset}");
        assert_eq!(seconds(&[&cell], ""), [MARCH_31 + 25 * 60 + 21]);
    }
    assert!(outcome(table(&["2024-03-31 00:00+01:99"]), "").contains("not a"));
}

#[test]
fn a_change_of_clocks_is_told() {
    for (cell, words) in [
        ("2024-10-27 02:30 Europe/Paris", "comes twice"),
        ("2024-03-31 02:30 Europe/Paris", "is skipped"),
    ] {
        assert!(notes(&table(&[cell])).contains(words), "{cell}");
    }
    assert_eq!(notes(&table(&["2024-10-27 02:30+01:00[Europe/Paris]"])), "");
}

#[test]
fn durations_as_pandas_writes_them() {
    let cells = [
        "0 days 06:00:00",
        "-1 days +18:00:00",
        "2 days 00:00:01.000000",
    ];
    assert_eq!(seconds(&cells, ""), [21_600, -21_600, 172_801]);
}
