//! Predictions and draws from a saved model.

use crate::{Desk, cells, number, rows};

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
