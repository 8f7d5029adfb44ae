//! Ranking models.

use crate::{Desk, rows};
use serde_json::Value;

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
