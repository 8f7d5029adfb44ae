//! The flags for categories, places, transforms, noise and outliers.

use crate::{Desk, cells, number, rows, with_woods};
use serde_json::json;

#[test]
fn levels_are_matched_by_name_and_a_new_one_is_named() {
    let desk = with_woods();
    let fit = desk.json("fit wood.csv --categorical wood --transform log --out model.json");
    assert_eq!(fit["levels"]["wood"], json!(["Scots pine", "none", "oak"]));
    assert!(fit["correlations"]["wood"]["oak"]["none"].as_f64().unwrap() > 0.9);

    desk.write("beams.csv", "load,wood\n0.3,oak\n0.3,\n0.3,none\n0.3,Oak\n");
    let output = desk
        .command("predict model.json beams.csv")
        .output()
        .unwrap();
    let warnings = String::from_utf8(output.stderr).unwrap();
    assert!(
        warnings.contains("line 5") && warnings.contains("`Oak`"),
        "{warnings}"
    );
    let text = String::from_utf8(output.stdout).unwrap();
    let table = cells(&text);
    assert_eq!(table[2][2], "");
    assert!(
        ((number(table[3][2]) / number(table[1][2])).ln() - 1.0).abs() < 0.1,
        "{text}"
    );
    assert!(number(table[4][3]) > 5.0 * number(table[3][3]), "{text}");
}

#[test]
fn codes_are_the_same_level_however_they_are_spelt() {
    let desk = Desk::new();
    let line = |(i, (a, _, y)): (usize, (f64, f64, f64))| {
        format!("{a},{},{y}\n", ["10", "2.0", "2"][i % 3])
    };
    desk.write(
        "codes.csv",
        &format!(
            "a,code,y\n{}",
            rows(20).enumerate().map(line).collect::<String>()
        ),
    );
    let fit = desk.json("fit codes.csv --categorical code --out model.json");
    assert_eq!(fit["levels"]["code"], json!(["2", "10"]));
    desk.write("mixed.csv", "a,code\n0.5,2.00\n0.5,2\n0.5,x\n");
    let text = desk.run("predict model.json mixed.csv");
    let table = cells(&text);
    assert!(
        table[1][2..] == table[2][2..] && table[2][3] != table[3][3],
        "{text}"
    );
}

#[test]
fn quantiles_are_named_as_given_and_agree_with_the_interval() {
    let desk = with_woods();
    desk.run("fit wood.csv --transform boxcox --out model.json");
    let text = desk.run("predict model.json wood.csv --level 0.8 --quantiles .10,0.5,9e-1");
    let table = cells(&text);
    assert_eq!(
        table[0][4..],
        ["mean", "sd", "lower", "upper", "q.10", "q0.5", "q9e-1"]
    );
    let [mean, _, lower, upper, low, median, high] =
        [4, 5, 6, 7, 8, 9, 10].map(|column| number(table[1][column]));
    assert!(
        (lower / low - 1.0).abs() < 1e-12 && (upper / high - 1.0).abs() < 1e-12 && mean > median
    );
    desk.refuses(
        "predict model.json wood.csv --quantiles 50",
        &["between 0 and 1"],
    );
    desk.refuses("predict model.json wood.csv --quantiles 0.5,.5", &["twice"]);
}

#[test]
fn impossible_values_are_refused_with_their_lines() {
    let desk = Desk::new();
    desk.write(
        "bad.csv",
        "lon,lat,y\n10,20,1\n11,21,2\n\n12,95,0\n13,22,3\n",
    );
    desk.refuses("fit bad.csv --transform log", &["line 5", "positive"]);
    desk.refuses("fit bad.csv --lonlat lon,lat", &["line 5", "latitude"]);
    desk.refuses("fit bad.csv --lonlat lon", &["two columns"]);
    desk.refuses(
        "fit bad.csv --lonlat lon,lat --categorical lat",
        &["two roles"],
    );
    desk.refuses("fit bad.csv --categorical y --target y", &["two roles"]);
    desk.refuses("fit bad.csv --transform cube", &["--transform", "boxcox"]);
    desk.refuses("fit bad.csv --noise-column lat --noise 0.1", &["add to it"]);
    desk.refuses("fit bad.csv --set noise", &["NAME=VALUE"]);
    desk.refuses("eval bad.csv --robust", &["krigrad fit"]);
}

#[test]
fn a_robust_fit_lists_its_outliers_by_line() {
    let desk = Desk::new();
    desk.write("spoilt.csv", &(desk.read("data.csv") + "\n0.5,0.5,40\n"));
    let fit = desk.json("fit spoilt.csv --robust");
    assert_eq!(fit["outliers"], json!([43]));
    assert!(fit["warnings"].to_string().contains("line 43"));
}

#[test]
fn the_report_has_a_map_across_the_date_line_and_the_noise_where_it_varies() {
    let desk = Desk::new();
    let line = |(i, (a, b, y)): (usize, (f64, f64, f64))| {
        let noisy = y + a.powi(3) * ((i * i * i) as f64).sin();
        format!(
            "{},{},{},{noisy}\n",
            (178.0 + 4.0 * a + 180.0) % 360.0 - 180.0,
            b - 17.0,
            ["sand", "rock"][i % 2]
        )
    };
    desk.write(
        "sea.csv",
        &format!(
            "lon,lat,bed,y\n{}",
            rows(80).enumerate().map(line).collect::<String>()
        ),
    );
    assert!(
        desk.json("fit sea.csv")["suggestions"]
            .to_string()
            .contains("--lonlat lon,lat")
    );
    desk.run("fit sea.csv --lonlat lon,lat --categorical bed --noise varying --report page.html");
    let page = desk.read("page.html");
    for words in ["Mean of y", "\n181\n", "\nrock\n", "<h2>The noise</h2>"] {
        assert!(page.contains(words), "{words}");
    }
    let (tables, _) = page.split_once("<svg").unwrap();
    assert!(
        tables
            .split(|c: char| !c.is_ascii_digit())
            .all(|digits| digits.len() < 9)
    );
}

#[test]
fn levels_that_look_alike_are_named() {
    let desk = with_woods();
    let table = desk.read("wood.csv").replace("oak", "ch\u{ea}ne");
    for twin in ["ch\u{ea}ne.", "\u{ff43}h\u{ea}ne"] {
        desk.write("twins.csv", &table.replacen("ch\u{ea}ne", twin, 1));
        let summary = desk.run("eval twins.csv --categorical wood");
        assert!(summary.contains("count as two levels"), "{twin}: {summary}");
    }
}

#[test]
fn an_accent_in_two_unicode_forms_is_one_level() {
    let desk = with_woods();
    let table = desk.read("wood.csv").replace("oak", "ch\u{ea}ne");
    desk.write("one.csv", &table);
    desk.write("two.csv", &table.replacen("ch\u{ea}ne", "che\u{302}ne", 1));
    let [one, two] =
        ["one", "two"].map(|name| desk.json(&format!("eval {name}.csv --categorical wood")));
    assert_eq!(one["levels"], two["levels"]);
    assert_eq!(one["value"], two["value"]);
}
