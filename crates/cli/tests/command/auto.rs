//! `auto`, and what takes its model.

use crate::{cells, number, with_woods};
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
    let summary = desk.json("auto a_b.csv --ignore id --skip 1 --missing -9");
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
