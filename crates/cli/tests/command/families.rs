//! Classes, counts and censored values, from the table to the predictions.

use crate::{Desk, cells, number, rows};

/// A desk with `survey.csv`, whose outputs all rise with sin 5a + b.
fn with_survey() -> Desk {
    let desk = Desk::new();
    let line = |(i, (a, b, y)): (usize, (f64, f64, f64))| {
        let scatter = ((i * i) as f64).cos();
        let answer = if y + scatter > 0.5 { "yes" } else { "no" };
        let area = 1 + i % 4;
        let nests = (area as f64 * y.exp() + scatter).round().max(0.0);
        let side = if y < 0.0 { "left" } else { "no" };
        let level = y.max(0.0).exp();
        format!("{a},{b},{answer},{area},{nests},{side},{level}\n")
    };
    let lines: String = rows(60).enumerate().map(line).collect();
    desk.write(
        "survey.csv",
        &format!("a,b,answer,area,nests,side,level\n{lines}"),
    );
    desk.write("sites.csv", "a,b,area\n0.3,0.9,10\n0.95,0.1,10\n");
    desk
}

fn means(csv: &str) -> Vec<f64> {
    let table = cells(csv);
    let column = table[0].iter().position(|&name| name == "mean").unwrap();
    table[1..].iter().map(|row| number(row[column])).collect()
}

#[test]
fn labels_are_classes_and_the_later_is_the_event() {
    let desk = with_survey();
    let json = desk.json(
        "fit survey.csv --inputs a,b --target answer --family bernoulli --out m.json --report r.html",
    );
    assert_eq!(json["event"], "yes");
    assert!(json["loo"]["nlpd"].as_f64() < json["loo"]["baseline_nlpd"].as_f64());
    let chances = means(&desk.run("predict m.json sites.csv"));
    assert!(chances[0] > 0.8 && chances[1] < 0.2, "{chances:?}");
    assert!(desk.read("r.html").contains("one rate"));
}

#[test]
fn predictions_and_draws_read_the_exposure() {
    let desk = with_survey();
    desk.run(
        "auto survey.csv --inputs a,b --target nests --family poisson --exposure area --out m.json",
    );
    desk.write("rates.csv", "a,b\n0.3,0.9\n");
    let count = means(&desk.run("predict m.json sites.csv"))[0];
    let rate = means(&desk.run("predict m.json rates.csv"))[0];
    assert!((count / rate - 10.0).abs() < 1e-9);
    assert!((rate / 1.9f64.exp() - 1.0).abs() < 0.3, "{rate}");
    let draws = desk.run("sample m.json sites.csv --draws 1 --noisy");
    let draw = number(cells(&draws)[1][3]);
    assert!(draw.fract() == 0.0 && draw > 25.0, "{draw}");
}

#[test]
fn a_censored_output_is_predicted_below_its_limit() {
    let desk = with_survey();
    desk.run(
        "fit survey.csv --inputs a,b --target level --censored side --transform log --out m.json",
    );
    let levels = means(&desk.run("predict m.json sites.csv"));
    assert!(levels[1] < 0.8, "{levels:?}");
}

#[test]
fn a_formula_with_a_parameter_is_saved_with_the_model() {
    let desk = with_survey();
    let json = desk.json(
        "fit data.csv --log-density -((y-f)/s)^2/2-ln(s*sqrt(2*pi)) --parameter s=0.1:0.001:1 --out m.json",
    );
    let sd = json["parameters"]["s"].as_f64().unwrap();
    assert!((0.01..0.04).contains(&sd), "{sd}");
    let mean = means(&desk.run("predict m.json sites.csv"))[0];
    assert!((mean - 1.9).abs() < 0.1, "{mean}");
}

#[test]
fn compare_ranks_by_the_log_loss() {
    let json = with_survey().json(
        "compare survey.csv --inputs a,b --target answer --family bernoulli --kernel constant --kernel matern52 --outer-folds 3",
    );
    assert_eq!(json["ranking"][0]["kernel"], "matern52");
    assert!(json["ranking"][0]["nlpd_se"].as_f64() > Some(0.0));
}

#[test]
fn mistakes_name_their_line_or_their_flag() {
    let desk = with_survey();
    let fit = "fit survey.csv --inputs a,b";
    let cases: [(&str, &[&str]); 5] = [
        ("--target level --family poisson", &["line 3", "whole"]),
        (
            "--target nests --family binomial --trials area",
            &["line 2", "at most its number of trials"],
        ),
        ("--target nests --exposure area", &["exposure", "poisson"]),
        ("--target level --censored answer", &["line 2", "left"]),
        ("--target nests --family poison", &["poisson"]),
    ];
    for (flags, wants) in cases {
        desk.refuses(&format!("{fit} {flags}"), wants);
    }
    desk.write("blank.csv", &desk.read("survey.csv").replace(",no,", ",,"));
    desk.refuses(
        "fit blank.csv --inputs a,b --target level --censored side",
        &["line 2", "no value", "`no`"],
    );
}

#[test]
fn a_normal_fit_of_counts_suggests_a_family() {
    let summary = with_survey().run("fit survey.csv --inputs a,b,area --target nests");
    assert!(summary.contains("--family"), "{summary}");
}

#[test]
fn counts_that_scatter_beyond_their_family_get_a_suggestion() {
    let desk = with_survey();
    let line = |(a, b, y): (f64, f64, f64)| format!("{a},{b},{}\n", (1e6 * y.exp()).round());
    desk.write(
        "large.csv",
        &format!("a,b,y\n{}", rows(40).map(line).collect::<String>()),
    );
    let suggests = |line: &str| desk.run(line).contains("try --noise estimate");
    assert!(suggests("fit large.csv --family poisson"));
    assert!(!suggests(
        "fit survey.csv --inputs a,b --target nests --family poisson --exposure area"
    ));
}
