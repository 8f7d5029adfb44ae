//! `design` and `suggest`.

use crate::{Desk, cells, number, with_woods};

#[test]
fn a_design_has_the_ranges_own_spelling() {
    let line = "design --count 6 --range dose=0.01:10:log --range days=1:3:1 --range wood=oak,ash --range day=2024-02-28:2024-03-01";
    let desk = Desk::new();
    let text = desk.run(line);
    assert_eq!(text, desk.run(line));
    let table = cells(&text);
    assert_eq!(table[0], ["dose", "days", "wood", "day"]);
    let count = |column: usize, cell: &str| table.iter().filter(|row| row[column] == cell).count();
    assert_eq!(count(1, "2"), 2);
    assert_eq!(count(2, "ash"), 3);
    assert_eq!(count(3, "2024-02-29"), 2);
    desk.refuses("design --range a=20-80", &["NAME=LOW:HIGH"]);
    desk.refuses("design --range a=1:2:4", &["wider than its range"]);
}

#[test]
fn suggestions_keep_to_ranges_and_levels() {
    let desk = with_woods();
    desk.run("fit wood.csv --categorical wood --transform log --out m.json");
    let best = desk.run("suggest m.json --goal maximize");
    let best = cells(&best);
    assert_eq!(best[0][..4], ["load", "wood", "mean", "sd"]);
    assert_eq!(best[1][1], "Scots pine");
    assert!((number(best[1][0]) - 0.314).abs() < 0.05);

    let within =
        desk.run("suggest m.json --goal maximize --count 3 --range load=0.5:0.8 --range wood=oak");
    for row in &cells(&within)[1..] {
        assert!((0.5..=0.8).contains(&number(row[0])) && row[1] == "oak");
    }
}

#[test]
fn candidates_keep_their_columns() {
    let desk = Desk::new();
    desk.run("fit data.csv --out m.json");
    desk.write(
        "sites.csv",
        "name,B,a\nlow,0,0.95\nhigh,1.0,0.30\nmid,.5,0.6\n",
    );
    let chosen = desk.run("suggest m.json --goal maximize --candidates sites.csv --count 2");
    let chosen = cells(&chosen);
    assert_eq!(chosen[1][..3], ["high", "1.0", "0.30"]);
    assert_ne!(chosen[2][0], "high");
}

#[test]
fn mistakes_are_named() {
    let desk = with_woods();
    desk.run("fit wood.csv --categorical wood --out m.json");
    let cases: [(&str, &[&str]); 5] = [
        ("--goal best", &["--goal", "threshold=T"]),
        ("--goal explore --range z=0:1", &["`z`"]),
        ("--goal explore --range load=1:0", &["low end first"]),
        ("--goal explore --range wood=elm", &["`elm`", "oak"]),
        ("--goal explore --range load", &["NAME=LOW:HIGH"]),
    ];
    for (flags, wants) in cases {
        desk.refuses(&format!("suggest m.json {flags}"), wants);
    }
}
