//! From a table to data: roles, gaps, dates, doubts and pipes.

use crate::{Desk, cells, number, rows};
use std::io::{Read, Write};
use std::process::Output;

#[test]
fn columns_take_their_roles_and_gaps_are_counted() {
    let desk = Desk::new();
    let line = |(i, (a, b, y)): (usize, _)| {
        format!(
            "{i};{a};site {};{y};0.01;{};{b}\n",
            i % 4,
            if i == 7 { "" } else { "2" }
        )
    };
    desk.write(
        "roles.csv",
        &format!(
            ";a;site;y;v;w;b, too\n{}",
            rows(30).enumerate().map(line).collect::<String>()
        ),
    );
    let fit = desk.json("fit roles.csv --target Y --criterion crps --groups site --noise-column v --weights w --fix lengthscale[b,_too]");
    assert_eq!(
        (&fit["rows"], &fit["inputs"]),
        (&29.into(), &serde_json::json!(["a", "b, too"]))
    );
    assert!(
        fit["warnings"][0]
            .as_str()
            .unwrap()
            .starts_with("1 of 30 rows")
            && fit["parameters"]["noise"].is_null()
    );
    assert_eq!(fit["other_columns"]["column1"], "not used: row names");
    assert_eq!(
        desk.json("eval roles.csv --target 4 --inputs b,_too,a")["inputs"],
        serde_json::json!(["b, too", "a"])
    );
}

#[test]
fn what_may_not_be_data_is_pointed_out() {
    let desk = Desk::new();
    desk.write(
        "odd.csv",
        "run,id,x,Y1,Y2,note\na,1,0.5,3,1.2,\nb,2,0.7,1,-999,\nc,3,0.1,2,2.9,hm\nTotal,4,1.3,6,4.1,\n",
    );
    let warnings = desk.json("eval odd.csv")["warnings"].to_string();
    for part in [
        "--missing -999",
        "Line 5 looks like a summary",
        "`id` counts",
        "`Y1` is named like",
        "`note` holds text",
    ] {
        assert!(warnings.contains(part), "{part}: {warnings}");
    }
    assert_eq!(desk.json("eval data.csv")["warnings"].to_string(), "[]");
}

#[test]
fn sums_without_a_label_and_dates_without_separators_are_pointed_out() {
    let desk = Desk::new();
    desk.write("sums.csv", "x,y\n1,0.5\n2,0.25\n4,1\n7,2\n14,3.75\n");
    assert!(
        desk.run("eval sums.csv")
            .contains("Line 6 looks like a summary")
    );
    desk.write("days.csv", "t,y\n20240130,0.5\n20240131,0.25\n20240201,1\n");
    assert!(desk.run("eval days.csv").contains("--dates ymd"));
    assert!(
        desk.run("eval days.csv --dates ymd")
            .contains("t (dates, in days)")
    );
}

#[test]
fn dates_are_a_time_input() {
    let desk = Desk::new();
    desk.write(
        "days.csv",
        &format!(
            "day,y\n{}",
            (1..=28)
                .map(|day| format!("2024-02-{day:02},{}\n", (f64::from(day) / 4.0).sin()))
                .collect::<String>()
        ),
    );
    desk.run("fit days.csv --out model.json --report report.html");
    desk.write("noon.csv", "day\n2024-02-10T12:00\n");
    assert!(
        (number(cells(&desk.run("predict model.json noon.csv"))[1][1]) - 2.625f64.sin()).abs()
            < 1e-3
    );
    assert!(desk.read("report.html").contains("2024-02-"));
    desk.write("plain.csv", "day\n10\n");
    desk.refuses(
        "predict model.json plain.csv",
        &["line 2, column 1", "dates"],
    );
}

#[test]
fn predict_reads_dates_in_the_order_that_the_fit_found() {
    let desk = Desk::new();
    let rows: String = (1..=28)
        .map(|day| format!("02/{day:02}/2024,{}\n", (f64::from(day) / 4.0).sin()))
        .collect();
    desk.write("days.csv", &format!("day,y\n{rows}"));
    desk.write("open.csv", "day\n02/06/2024\n");
    desk.run("fit days.csv --out m.json");
    let predicted = desk.run("predict m.json open.csv");
    assert!(
        (number(cells(&predicted)[1][1]) - 1.5f64.sin()).abs() < 1e-3,
        "{predicted}"
    );
}

#[test]
fn codes_for_missing_values_are_pointed_out_in_any_spelling() {
    let desk = Desk::new();
    let clean = desk.read("data.csv");
    for code in ["-999.9999", "-9999", "1e30", "9.96921e36", "-32768"] {
        desk.write("coded.csv", &format!("{clean}0.5,{code},1\n"));
        let summary = desk.run("eval coded.csv");
        assert!(
            summary.contains("line 42") && summary.contains("--missing"),
            "{summary}"
        );
    }
    assert!(!desk.run("eval data.csv").contains("--missing"));
}

#[test]
fn standard_input_and_a_closed_pipe() {
    let desk = Desk::new();
    desk.run("eval data.csv --out model.json");
    let mut child = desk.command("predict model.json -").spawn().unwrap();
    child
        .stdin
        .take()
        .unwrap()
        .write_all(format!("a,b\n{}", "0.5,0.25\n".repeat(20_000)).as_bytes())
        .unwrap();
    let mut start = [0; 8];
    child.stdout.take().unwrap().read_exact(&mut start).unwrap();
    let Output { status, stderr, .. } = child.wait_with_output().unwrap();
    assert_eq!(
        (&start, status.code(), stderr.len()),
        (b"a,b,mean", Some(0), 0)
    );
}

#[test]
fn a_table_without_a_header_is_read_by_place() {
    let desk = Desk::new();
    desk.run("fit data.csv --out model.json");
    desk.write("bare.csv", "0.3,0.5\n0.9,0.2\n");
    let by_place = desk.run("predict model.json bare.csv");
    let by_name = desk.run("predict model.json new.csv");
    assert_eq!(cells(&by_place)[1][2..], cells(&by_name)[1][3..]);
    desk.write("wide.csv", "0.3,0.5,1\n0.9,0.2,1\n");
    desk.refuses("predict model.json wide.csv", &["no header", "a, b"]);

    // A model of a table without a header knows its inputs as x1 and x2, so the output may follow them.
    desk.write(
        "train.csv",
        desk.read("data.csv").trim_start_matches("a,b,y\n"),
    );
    desk.run("fit train.csv --out model.json");
    assert_eq!(
        cells(&desk.run("predict model.json wide.csv"))[1][3..],
        cells(&by_name)[1][3..]
    );
}
