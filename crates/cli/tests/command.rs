//! The real binary, end to end.

use serde_json::Value;
use std::io::{Read, Write};
use std::process::{Command, Output, Stdio};
use tempfile::TempDir;

/// A folder with `data.csv`, where y = sin 5a + b with a little roughness, and `new.csv`.
struct Desk(TempDir);

fn rows(count: usize) -> impl Iterator<Item = (f64, f64, f64)> {
    (0..count)
        .map(|i| {
            (
                i as f64 * 0.618_034 % 1.0,
                i as f64 * 0.414_214 % 1.0,
                0.03 * ((i * i) as f64).sin(),
            )
        })
        .map(|(a, b, e)| (a, b, (5.0 * a).sin() + b + e))
}

impl Desk {
    fn new() -> Self {
        let desk = Self(tempfile::tempdir().unwrap());
        desk.write(
            "data.csv",
            &format!(
                "a,b,y\n{}",
                rows(40)
                    .map(|(a, b, y)| format!("{a},{b},{y}\n"))
                    .collect::<String>()
            ),
        );
        desk.write(
            "new.csv",
            "B,label,A\n0.5,first,0.3\n,second,0.1\n0.2,=1+1,0.9\n",
        );
        desk
    }

    fn write(&self, name: &str, text: &str) {
        std::fs::write(self.0.path().join(name), text).unwrap();
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    /// Arguments are split at spaces; `_` within one stands for a space.
    fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_krigrad"));
        command
            .current_dir(self.0.path())
            .args(line.split(' ').map(|argument| argument.replace('_', " ")));
        command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        command
    }

    fn run(&self, line: &str) -> String {
        let Output {
            status,
            stdout,
            stderr,
        } = self.command(line).output().unwrap();
        assert!(
            status.success(),
            "{line}: {}",
            String::from_utf8_lossy(&stderr)
        );
        String::from_utf8(stdout).unwrap()
    }

    fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.run(&format!("{line} --json"))).unwrap()
    }

    fn refuses(&self, line: &str, wants: &[&str]) {
        let Output {
            status,
            stdout,
            stderr,
        } = self.command(line).output().unwrap();
        let message = String::from_utf8(stderr).unwrap();
        assert_eq!(
            (status.code(), stdout.len()),
            (Some(2), 0),
            "{line}: {message}"
        );
        assert!(
            wants.iter().all(|want| message.contains(want)),
            "{line}: {message}"
        );
    }
}

fn cells(csv: &str) -> Vec<Vec<&str>> {
    csv.lines().map(|line| line.split(',').collect()).collect()
}

fn number(cell: &str) -> f64 {
    cell.parse().unwrap()
}

#[test]
fn fit_then_predict() {
    let desk = Desk::new();
    let summary = desk.run("fit data.csv --criterion crps --out model.json");
    assert!(
        [
            "lengthscale[a]",
            "matern52(variance=",
            "95% coverage",
            "a; b"
        ]
        .iter()
        .all(|part| summary.contains(part)),
        "{summary}"
    );
    let noisy = desk.run("predict model.json new.csv");
    let latent = desk.run("predict model.json new.csv --latent --level 0.5");
    let noisy = cells(&noisy);
    let latent = cells(&latent);
    assert_eq!(
        noisy[0],
        ["B", "label", "A", "mean", "sd", "lower", "upper"]
    );
    assert_eq!(noisy[2], ["", "second", "0.1", "", "", "", ""]);
    assert_eq!(noisy[3][1], "'=1+1");
    assert!(
        (number(noisy[1][3]) - 1.5f64.sin() - 0.5).abs() < 0.05
            && number(latent[1][4]) < number(noisy[1][4])
    );
    assert!(
        ((number(latent[1][6]) - number(latent[1][3])) / number(latent[1][4]) - 0.674_489_75).abs()
            < 1e-8
    );
}

#[test]
fn a_printed_kernel_pastes_back_and_the_gradient_matches_differences() {
    let desk = Desk::new();
    let fit = desk.json(
        "fit data.csv --kernel matern32(columns=a)+linear(columns=b) --criterion nlpd --folds 5",
    );
    let kernel = fit["kernel"].as_str().unwrap().replace(' ', "_");
    let noise = fit["parameters"]["noise"].as_f64().unwrap();
    let at = |noise: f64| {
        desk.json(&format!(
            "eval data.csv --kernel {kernel} --noise {noise} --criterion nlpd --folds 5 --repeat 2"
        ))
    };
    assert_eq!(at(noise)["value"], fit["value"]);
    let slope = (at(0.010_001)["value"].as_f64().unwrap()
        - at(0.009_999)["value"].as_f64().unwrap())
        / 2e-6;
    assert!((at(0.01)["gradient"]["noise"].as_f64().unwrap() / slope - 1.0).abs() < 1e-6);
}

#[test]
fn the_hessian_matches_differences_of_the_gradient() {
    let desk = Desk::new();
    let at = |b: f64| {
        desk.json(&format!(
            "eval data.csv --score abs(y-mu)^k --parameter k={b}:1:4 --buffer 0.1 --hessian"
        ))
    };
    let slope = |b: f64| at(b)["gradient"]["noise"].as_f64().unwrap();
    let exact = at(2.5)["hessian"]["k"]["noise"].as_f64().unwrap();
    assert!(((slope(2.501) - slope(2.499)) / 0.002 / exact - 1.0).abs() < 1e-4);
    desk.refuses(
        "fit data.csv --score sd --parameter k=1:0:2",
        &["no --score uses `k`"],
    );
    desk.refuses(
        "fit data.csv --score k --parameter k=5:0:2",
        &["NAME=START:LOW:HIGH"],
    );
    desk.refuses(
        "fit data.csv --buffer 0.1",
        &["--buffer", "need a scoring rule"],
    );
}

#[test]
fn errors_cover_the_trends_slope_and_are_null_at_a_bound() {
    let fit = Desk::new().json("fit data.csv --trend linear --bound lengthscale[b]=1:2 --errors");
    let slope = &fit["coefficients"]["b"];
    assert!(
        (slope["value"].as_f64().unwrap() - 1.0).abs() < 2.0 * slope["error"].as_f64().unwrap()
    );
    assert!(
        fit["intervals"]["noise"][0].as_f64() < Some(0.00045)
            && Some(0.00045) < fit["intervals"]["noise"][1].as_f64()
    );
    assert!(fit["errors"]["lengthscale[b]"].is_null());
    assert!(
        fit["warnings"]
            .to_string()
            .contains("no standard error for `lengthscale[b]`")
    );
}

#[test]
fn held_out_rows_give_the_criterions_value_and_keep_their_places() {
    let desk = Desk::new();
    desk.write(
        "gap.csv",
        &desk.read("data.csv").replacen('\n', "\n0.5,,1\n", 1),
    );
    let fit = desk.json("fit gap.csv --criterion nlpd --folds 5 --held-out rows.csv");
    let written = desk.read("rows.csv");
    let rows = cells(&written);
    assert_eq!(
        rows[..2],
        [
            ["a", "b", "y", "mean", "sd", "z"],
            ["0.5", "", "1", "", "", ""]
        ]
    );
    let score = |row: &Vec<&str>| {
        0.5 * (number(row[5]).powi(2) + std::f64::consts::TAU.ln()) + number(row[4]).ln()
    };
    assert!(
        (rows[2..].iter().map(score).sum::<f64>() / 40.0 - fit["value"].as_f64().unwrap()).abs()
            < 1e-9
    );
}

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
fn draws_are_seeded_and_spread_as_predicted() {
    let desk = Desk::new();
    desk.run("fit data.csv --out model.json");
    for (flag, like) in [("", " --latent"), (" --noisy", "")] {
        let draws = desk.run(&format!("sample model.json new.csv --draws 4000{flag}"));
        let predicted = desk.run(&format!("predict model.json new.csv{like}"));
        let draws = cells(&draws);
        let predicted = cells(&predicted);
        let spread = draws[1][3..]
            .iter()
            .map(|draw| (number(draw) - number(predicted[1][3])).powi(2))
            .sum::<f64>()
            / 4000.0;
        assert!(
            (spread.sqrt() / number(predicted[1][4]) - 1.0).abs() < 0.05
                && draws[2][3..].iter().all(|cell| cell.is_empty())
        );
    }
    let seeded = |seed: u8| desk.run(&format!("sample model.json new.csv --seed {seed}"));
    assert!(seeded(1) == seeded(1) && seeded(1) != seeded(2));
}

#[test]
fn compare_ranks_on_rows_that_the_fits_did_not_see() {
    let desk = Desk::new();
    let result = desk
        .json("compare data.csv --kernel linear --kernel matern52 --criterion reml --criterion crps --score ln(y-mu)");
    let ranking = result["ranking"].as_array().unwrap();
    assert_eq!(
        ranking
            .iter()
            .map(|entry| entry["kernel"].as_str().unwrap())
            .collect::<Vec<_>>(),
        ["matern52", "matern52", "linear", "linear"]
    );
    let figure = |rank: usize, key: &str| ranking[rank][key].as_f64().unwrap();
    assert!(figure(2, "behind_se") > 0.0 && figure(2, "behind") > 3.0 * figure(2, "behind_se"));
    let flattered = desk.json("fit data.csv --criterion crps")["value"]
        .as_f64()
        .unwrap();
    assert!(figure(0, "crps") > flattered);
    assert!(result["warnings"].to_string().contains("Not ranked"));
    assert!(desk.run("compare data.csv").contains("±"));
}

/// Each site has its own level, which only its own rows can tell.
#[test]
fn compare_holds_out_whole_groups() {
    let desk = Desk::new();
    let mut table = String::from("x,site,y\n");
    for (row, (a, b, _)) in rows(40).enumerate() {
        let site = row % 8;
        let level = ((site * site) as f64).sin();
        table += &format!("{},s{site},{}\n", site as f64 + 0.01 * a, level + 0.01 * b);
    }
    desk.write("sites.csv", &table);
    let rmse = |result: &Value| result["ranking"][0]["rmse"].as_f64().unwrap();
    let by_site = desk.json("compare sites.csv --groups site --outer-folds 20");
    assert_eq!(by_site["outer_folds"], 8);
    assert!(rmse(&by_site) > 0.3 && rmse(&desk.json("compare sites.csv")) < 0.05);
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
fn new_rows_bring_their_own_noise_and_far_ones_are_named() {
    let desk = Desk::new();
    let table: String = rows(30).map(|(a, _, y)| format!("{a},0.1,{y}\n")).collect();
    desk.write("known.csv", &format!("a,v,y\n{table}"));
    desk.write("more.csv", "a,v\n0.5,4\n70,0\n");
    desk.run("fit known.csv --noise-column v --out model.json");
    let sd = |flags: &str| {
        number(cells(&desk.run(&format!("predict model.json more.csv {flags}")))[1][3])
    };
    assert!((sd("--noise-column v").powi(2) - sd("--latent").powi(2) - 4.0).abs() < 1e-12);
    let stderr = desk
        .command("predict model.json more.csv")
        .output()
        .unwrap()
        .stderr;
    let stderr = String::from_utf8(stderr).unwrap();
    assert!(
        ["--noise-column", "`a`, line 3"]
            .iter()
            .all(|part| stderr.contains(part)),
        "{stderr}"
    );

    let draws = desk.run("sample model.json more.csv --noisy --noise-column v --draws 2000");
    let draws: Vec<f64> = cells(&draws)[1][2..]
        .iter()
        .map(|cell| number(cell))
        .collect();
    let spread = krigrad_gp::ndarray::Array1::from(draws).std(1.0);
    assert!(
        (spread / sd("--noise-column v") - 1.0).abs() < 0.06,
        "{spread}"
    );
    desk.run("fit known.csv --ignore v --out model.json");
    desk.refuses("predict model.json more.csv --noise-column v", &["twice"]);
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
