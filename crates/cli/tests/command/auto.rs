//! `auto`, and what takes its model.

use crate::{Desk, cells, number, with_woods};
use serde_json::Value;

#[test]
fn it_takes_text_but_not_identifiers_and_its_model_works_like_any() {
    let desk = with_woods();
    let text = desk.run("auto wood.csv --out model.json --report page.html --held-out rows.csv");
    for words in [
        "wood (3 levels)",
        "id (not used: text that seldom repeats)",
        "log scale",
        "compare --auto",
    ] {
        assert!(text.contains(words), "{words}: {text}");
    }
    let page = desk.read("page.html");
    assert!(page.contains("The fit for each wood") && page.contains("<pre>krigrad fit wood.csv"));
    assert_eq!(cells(&desk.read("rows.csv")).len(), 49);

    desk.write("beams.csv", "wood,load\nScots pine,0.3\n");
    let predicted = desk.run("predict model.json beams.csv --quantiles 0.5");
    let median = number(cells(&predicted)[1][6]);
    assert!(
        (median.ln() - 2.0 * 1.5f64.sin() - 2.15).abs() < 0.1,
        "{predicted}"
    );
    let drawn = desk.run("sample model.json beams.csv --draws 50");
    assert!(
        cells(&drawn)[1][2..]
            .iter()
            .all(|draw| (number(draw) / median - 1.0).abs() < 0.3)
    );
}

#[test]
fn the_printed_commands_give_the_members() {
    let desk = with_woods();
    let awkward = desk
        .read("wood.csv")
        .replace(',', ";")
        .replace("load", "it's a, load")
        + "beam;-9;oak;-9\n";
    desk.write("a b.csv", &format!("a title\n{awkward}"));
    assert_commands_give_members(&desk, "auto a_b.csv --ignore id --skip 1 --missing -9");
}

fn assert_commands_give_members(desk: &Desk, line: &str) {
    let summary = desk.json(line);
    for member in summary["members"].as_array().unwrap() {
        let words = shlex::split(member["command"].as_str().unwrap()).unwrap();
        assert_eq!(words[..2], ["krigrad", "fit"]);
        let output = desk
            .command("fit")
            .args(&words[2..])
            .arg("--json")
            .output()
            .unwrap();
        let again: Value =
            serde_json::from_slice(&output.stdout).unwrap_or_else(|_| panic!("{output:?}"));
        assert_eq!(again["parameters"], member["parameters"]);
    }
}

#[test]
fn compare_enters_it_on_the_same_folds() {
    let summary = with_woods().json("compare wood.csv --auto --outer-folds 2");
    let ranking = &summary["ranking"];
    assert_eq!(
        [&ranking[0]["kernel"], &ranking[1]["kernel"]],
        ["auto", "matern52"]
    );
    assert!(
        ranking[1]["behind"].as_f64().unwrap() > 2.0 * ranking[1]["behind_se"].as_f64().unwrap()
    );
}

#[test]
fn fit_suggests_it_only_where_it_sees_a_reason() {
    let desk = with_woods();
    let suggestions = desk.json("fit wood.csv")["suggestions"].to_string();
    for words in ["--categorical wood ", "--transform boxcox", "krigrad auto"] {
        assert!(suggestions.contains(words), "{words}: {suggestions}");
    }
    assert!(desk.json("fit data.csv")["suggestions"].is_null());
}

#[test]
fn the_commands_survive_bracketed_levels_and_failed_runs() {
    let desk = with_woods();
    let bands = desk
        .read("wood.csv")
        .replace("oak", "\"(0, 10]\"")
        .replace("none", "\"[10, 20)\"");
    desk.write(
        "bands.csv",
        &format!("{bands}a,0.5,Scots pine,1e10\nb,0.6,Scots pine,1e10\n"),
    );
    let summary = desk.json("auto bands.csv --ignore id");
    assert_eq!(summary["rows"], 48);
    assert!(summary["warnings"].to_string().contains("--missing 1e10"));
    for member in summary["members"].as_array().unwrap() {
        let words = shlex::split(member["command"].as_str().unwrap()).unwrap();
        let output = desk
            .command("fit")
            .args(&words[2..])
            .arg("--json")
            .output()
            .unwrap();
        let again: Value =
            serde_json::from_slice(&output.stdout).unwrap_or_else(|_| panic!("{output:?}"));
        assert_eq!(again["parameters"], member["parameters"]);
    }
}

#[test]
fn dates_bring_the_seasons_of_the_calendar() {
    let desk = Desk::new();
    let line = |month: usize| {
        let sales = month + 40 * usize::from(month % 12 == 11) + month * month % 5;
        format!("{}-{:02}-01,{sales}\n", 2020 + month / 12, 1 + month % 12)
    };
    desk.write(
        "sales.csv",
        &format!("month,sales\n{}", String::from_iter((0..48).map(line))),
    );
    assert!(desk.run("auto sales.csv").contains("a yearly season"));
    assert_commands_give_members(&desk, "auto sales.csv");
}

#[test]
fn rows_that_lack_an_input_are_used_and_predicted_on_request() {
    let desk = with_woods();
    let with_gaps = |(row, line): (usize, &str)| {
        let mut cells: Vec<&str> = line.split(',').collect();
        match row % 10 {
            3 => cells[1] = "",
            7 => cells[2] = "NA",
            _ => {}
        }
        cells.join(",") + "\n"
    };
    desk.write(
        "gaps.csv",
        &String::from_iter(desk.read("wood.csv").lines().enumerate().map(with_gaps)),
    );
    desk.write("beams.csv", "wood,load\noak,0.3\noak,\n,0.3\n");
    assert_eq!(desk.json("auto gaps.csv --out without.json")["rows"], 38);
    assert_eq!(cells(&desk.run("predict without.json beams.csv"))[2][2], "");

    let summary = desk.json("auto gaps.csv --keep-missing --out model.json --report page.html");
    assert_eq!(summary["rows"], 48);
    assert!(
        summary["warnings"]
            .to_string()
            .contains("10 of 48 rows lack an input (`load`, `wood`)")
    );
    let predicted = desk.run("predict model.json beams.csv");
    let sd = |row: usize| number(cells(&predicted)[row][3]);
    assert!(sd(2) > 3.0 * sd(1) && sd(3) > 3.0 * sd(1), "{predicted}");
    assert_eq!(cells(&desk.run("sample model.json beams.csv"))[2][2], "");
    assert_commands_give_members(&desk, "auto gaps.csv --keep-missing");
}

#[test]
fn a_ceiling_is_stated_and_kept_to() {
    let desk = Desk::new();
    let line = |(a, b, y): (f64, f64, f64)| format!("{a},{b},{}\n", y.min(1.4));
    desk.write(
        "capped.csv",
        &format!("a,b,y\n{}", String::from_iter(crate::rows(80).map(line))),
    );
    desk.write("peak.csv", "a,b\n0.31,0.95\n");
    for command in ["auto capped.csv", "fit capped.csv --fit-tails"] {
        assert!(
            desk.run(&format!("{command} --out model.json"))
                .contains("nothing is predicted above 1.4")
        );
        assert_eq!(
            number(cells(&desk.run("predict model.json peak.csv"))[1][5]),
            1.4
        );
    }
}
