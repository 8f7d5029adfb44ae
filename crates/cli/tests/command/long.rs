//! Long tables: neighbours, and predictions a piece at a time.

use crate::{Desk, cells, number, rows};

fn with_rows(count: usize) -> Desk {
    let desk = Desk::new();
    let lines: String = rows(count)
        .map(|(a, b, y)| format!("{a},{b},{y}\n"))
        .collect();
    desk.write("long.csv", &format!("a,b,y\n{lines}"));
    desk
}

#[test]
fn a_model_with_neighbours_fits_reports_predicts_and_draws() {
    let desk = with_rows(6000);
    let summary = desk.json("fit long.csv --neighbors 8 --out m.json --report r.html");
    assert_eq!(
        (&summary["neighbors"], &summary["loo"]["rows"]),
        (&8.into(), &5000.into())
    );
    let page = desk.read("r.html");
    assert!(page.contains("5000 of the rows") && page.contains("Of the 6000 rows"));

    let truth = 1.5f64.sin() + 0.5;
    for line in [
        "predict m.json new.csv",
        "predict m.json new.csv --neighbors 5",
        "sample m.json new.csv --max-rows 1",
    ] {
        assert!(
            (number(cells(&desk.run(line))[1][3]) - truth).abs() < 0.05,
            "{line}"
        );
    }
    desk.refuses(
        "fit long.csv --neighbors 8 --criterion joint-nlpd --folds 5",
        &["neighbours"],
    );
}

#[test]
fn inducing_points_are_asked_for_shown_and_saved() {
    let desk = with_rows(600);
    assert_eq!(
        desk.json("eval long.csv --neighbors 8 --noise 0.01")["inducing"],
        0
    );
    let summary = desk.json("fit long.csv --inducing 12 --out m.json --report r.html");
    assert_eq!(
        (&summary["neighbors"], &summary["inducing"]),
        (&30.into(), &12.into())
    );
    assert!(desk.read("r.html").contains("12 inducing points"));
    let predicted = number(cells(&desk.run("predict m.json new.csv"))[1][3]);
    assert!((predicted - 1.5f64.sin() - 0.5).abs() < 0.05);
    desk.refuses("fit long.csv --inducing 5001", &["--inducing"]);
}

#[test]
fn past_the_limit_neighbours_are_used_and_that_is_said_unless_the_limit_was_given() {
    let desk = with_rows(20_001);
    let summary = desk.json("eval long.csv --noise 0.01");
    assert_eq!(summary["neighbors"], 30);
    assert!(
        summary["warnings"][0]
            .as_str()
            .unwrap()
            .contains("30 neighbours")
    );
    desk.refuses(
        "eval long.csv --max-rows 20000",
        &["20001 rows", "--neighbors"],
    );
}

/// A table of several pieces, with a title, quotes, decimal commas and a total. `change` may replace a row.
fn wide_points(change: impl Fn(usize) -> Option<&'static str>) -> String {
    let spare = ";filling".repeat(25);
    let row = |i: usize| {
        let cells = change(i).map_or(format!("0,{};0,5", i % 7 + 1), String::from);
        format!("{cells};\"row\n{i}\"{spare}\n")
    };
    let names: String = (0..25).map(|k| format!(";c{k}")).collect();
    format!(
        "Points\n\na;b;id{names}\n{}total;;{}\n",
        (0..45_000).map(row).collect::<String>(),
        ";".repeat(25)
    )
}

#[test]
fn each_row_of_a_long_table_is_predicted_once_and_in_order() {
    let desk = Desk::new();
    desk.run("fit data.csv --out m.json");
    desk.write("far.csv", &wide_points(|i| (i == 40_000).then_some(";0,5")));
    let output = desk
        .command("predict m.json far.csv --delimiter ;")
        .output()
        .unwrap();
    let mut reader = csv::Reader::from_reader(&output.stdout[..]);
    let records: Vec<csv::StringRecord> = reader.records().map(Result::unwrap).collect();
    assert_eq!(records.len(), 45_000);
    for (i, record) in records.iter().enumerate() {
        assert_eq!(&record[2], format!("row\n{i}"));
        match i {
            40_000 => assert_eq!(&record[28], ""),
            _ => assert!((number(&record[28]) - number(&records[i % 7][28])).abs() < 1e-9),
        }
    }
    let warnings = String::from_utf8(output.stderr).unwrap();
    for once in ["as a title", "line 80004", "as a total"] {
        assert_eq!(warnings.matches(once).count(), 1, "{warnings}");
    }
    assert!(warnings.contains("in the part up to line"));
}

#[test]
fn a_late_fault_names_its_line_and_leaves_the_old_file() {
    let desk = Desk::new();
    desk.run("fit data.csv --out m.json");
    desk.write("out.csv", "old");
    desk.write(
        "far.csv",
        &wide_points(|i| (i >= 30_000).then_some("0.25;0,5")),
    );
    desk.refuses(
        "predict m.json far.csv --delimiter ; --out out.csv",
        &["far.csv", "line 60004"],
    );
    assert_eq!(desk.read("out.csv"), "old");
}
