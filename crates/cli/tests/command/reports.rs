//! What the user is told: advice, the report, and refusals.

use crate::{Desk, rows};

#[test]
fn advice_follows_the_facts_and_not_the_name_of_an_input() {
    let desk = Desk::new();
    let mut table = String::from("inflation,y\n");
    for row in 0..30 {
        table += &format!("{row},{}\n", row % 2);
    }
    desk.write("rough.csv", &table);
    let warnings =
        desk.json("fit rough.csv --noise none --kernel matern12")["warnings"].to_string();
    assert!(
        warnings.contains("`lengthscale[inflation]` is at its lower bound"),
        "{warnings}"
    );
    assert!(!warnings.contains("--ignore"), "{warnings}");
}

#[test]
fn bounds_replace_those_of_the_data() {
    let desk = Desk::new();
    let fit = desk.json("fit data.csv --bound lengthscale[a]=0.01:0.05,noise=0.5:2");
    let value = |name: &str| fit["parameters"][name].as_f64().unwrap();
    assert!(value("lengthscale[a]") <= 0.05 && value("noise") >= 0.5);
    desk.refuses("fit data.csv --bound noise=1", &["NAME=LOW:HIGH"]);
    desk.refuses("fit data.csv --bound noise=2:1", &["`noise`", "below"]);
}

#[test]
fn reports_are_self_contained_and_escape_the_users_text() {
    let desk = Desk::new();
    let line = |(a, b, y): (f64, f64, f64)| format!("{a},{b},{},{y}\n", a * b);
    desk.write(
        "names.csv",
        &format!(
            "<script>a,b&\"',<i>c,</title><img src=x>\n{}",
            rows(30).map(line).collect::<String>()
        ),
    );
    for (inputs, heading) in [
        ("1", "The fit\n"),
        ("1,2", "Standard deviation of"),
        ("1,2,3", "Relevance"),
    ] {
        desk.run(&format!(
            "fit names.csv --inputs {inputs} --report report.html"
        ));
        let page = desk
            .read("report.html")
            .replace("http://www.w3.org/2000/svg", "");
        assert!(
            [heading, "QQ plot", "PIT", "&lt;script&gt;a"]
                .iter()
                .all(|part| page.contains(part)),
            "{heading}"
        );
        assert!(
            ["<script", "<img", "<i>", "http", "NaN"]
                .iter()
                .all(|part| !page.contains(part))
        );
    }
    desk.write("flat.csv", "x,y\n1,5\n2,5\n4,5\n");
    desk.run("fit flat.csv --report report.html");
    assert!(desk.read("report.html").contains("constant"));
}

#[test]
fn mistakes_exit_with_2_and_leave_files_alone() {
    let desk = Desk::new();
    desk.run("fit data.csv --out model.json");
    let model = desk.read("model.json");
    let data = desk.read("data.csv");
    desk.write("clash.csv", "x,y\n0,0\n0.3,1\n\n0,3\n1,1\n");
    desk.write("cut.json", &model[..model.len() / 2]);
    desk.write(
        "later.json",
        &model.replace("\"version\": 1", "\"version\": 9"),
    );
    for (line, wants) in [
        (
            "fit clash.csv --noise none --out model.json",
            &["lines 2 and 5", "--noise"][..],
        ),
        (
            "fit data.csv --score ln(y-mu) --out model.json",
            &["`ln`", "finite"],
        ),
        (
            "fit data.csv --out model.json --report absent/report.html",
            &["absent"],
        ),
        ("fit data.csv --out ./data.csv", &["already used"]),
        (
            "fit data.csv --max-rows 10",
            &["40 rows", "MB", "--max-rows"],
        ),
        ("fit absent.csv", &["absent.csv"]),
        ("fit data.csv --target z", &["--target", "`a`, `b`, `y`"]),
        ("fit data.csv --target y --inputs a,y", &["two roles"]),
        (
            "fit data.csv --score y_+_sigma",
            &["--score", "y + sigma\n      ^"],
        ),
        ("fit data.csv --criterion crsp", &["reml", "crps"]),
        ("fit data.csv --criterion crps --score y", &["compare"]),
        ("fit data.csv --folds 5", &["--criterion crps"]),
        ("fit data.csv --criterion crps --folds 41", &["40 rows"]),
        ("fit data.csv --noise -1", &["--noise"]),
        ("fit data.csv --fix nu", &["no parameter `nu`"]),
        ("predict model.json clash.csv", &["`a`"]),
        ("predict model.json new.csv --level 95", &["--level"]),
        ("predict cut.json new.csv", &["cut.json", "truncated"]),
        ("predict later.json new.csv", &["version 9", "upgrade"]),
    ] {
        desk.refuses(line, wants);
    }
    assert_eq!(
        (desk.read("model.json"), desk.read("data.csv")),
        (model, data)
    );
    assert_eq!(desk.0.path().read_dir().unwrap().count(), 6);
}

#[test]
fn a_held_out_prediction_that_overflows_costs_neither_the_report_nor_the_model() {
    let desk = Desk::new();
    let line = |(a, _, y): (f64, f64, f64)| format!("{a},{}\n", (5.0 * a + 0.1 * y).exp());
    let near: String = rows(30).map(line).collect();
    desk.write("far.csv", &format!("x,y\n{near}400,3\n"));
    desk.run("fit far.csv --transform log --trend linear --report r.html --out m.json");
    assert!(desk.read("r.html").contains("There are none"));
    assert!(desk.read("m.json").contains("\"log\""));
}
