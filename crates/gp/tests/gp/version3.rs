//! Model files of version 3, with what they predicted when they were written; and files that ask for too much.

use approx::assert_relative_eq;
use krigrad_gp::ndarray::array;
use krigrad_gp::{Error, Loader, WarningKind};
use serde_json::{Value, json};

#[test]
fn a_new_levels_variance_and_failed_runs() {
    let text = include_str!("../data/v3/levels.json");
    let fit = Loader::new().parse(text).unwrap();
    assert_eq!(fit.to_json(), text);
    assert!(crate::warned(&fit, WarningKind::OutputCodes));
    let sd = fit
        .posterior()
        .predict(&array![[0.5, 0.0], [0.5, 3.0]])
        .unwrap()
        .sd();
    assert_relative_eq!(sd, array![0.04684864, 2.4593392], max_relative = 1e-5);
}

#[test]
fn inducing_points_and_pools() {
    let text = include_str!("../data/v3/inducing.json");
    let fit = Loader::new().parse(text).unwrap();
    assert_eq!(fit.to_json(), text);
    let prediction = fit
        .posterior()
        .predict(&array![[0.5, 0.5], [0.1, 0.9]])
        .unwrap();
    assert_relative_eq!(
        prediction.mean(),
        array![1.27181052, 0.10804179],
        max_relative = 1e-6
    );
    assert_relative_eq!(
        prediction.sd(),
        array![0.33587731, 0.87563828],
        max_relative = 1e-6
    );
}

#[test]
fn an_average_with_missing_inputs_and_parameter_draws() {
    let text = include_str!("../data/v3/missing.json");
    let fit = Loader::new().parse(text).unwrap();
    assert_eq!(fit.to_json(), text);
    let points = array![[0.5, 0.5], [0.5, f64::NAN]];
    let sd = fit.posterior().predict(&points).unwrap().sd();
    assert_relative_eq!(sd, array![0.08714322, 0.49310707], max_relative = 1e-5);
}

#[test]
fn prepared_inputs_and_a_floor() {
    let text = include_str!("../data/v3/floor.json");
    let fit = Loader::new().parse(text).unwrap();
    assert_eq!(fit.to_json(), text);
    let prediction = fit.posterior().predict(&array![[3.0], [10.0]]).unwrap();
    let (lower, upper) = prediction.interval(0.95).unwrap();
    assert_relative_eq!(lower, array![1.45616898, 0.0], max_relative = 1e-6);
    assert_relative_eq!(upper, array![1.88325136, 0.20367067], max_relative = 1e-6);
}

#[test]
fn every_part_written_in_python() {
    let text = include_str!("../data/v3/parts.json");
    let fit = Loader::new().parse(text).unwrap();
    assert_eq!(fit.to_json(), text);
    let points = array![[0.5, 0.5], [0.1, 0.9]];
    let prediction = fit.posterior().predict(&points).unwrap();
    assert_relative_eq!(
        prediction.mean(),
        array![1.19252794, 1.72285812],
        max_relative = 1e-6
    );
    assert_relative_eq!(
        prediction.sd(),
        array![0.11123901, 0.21350255],
        max_relative = 1e-6
    );
}

#[test]
fn a_family_from_a_formula_with_exposures() {
    let text = include_str!("../data/v3/family.json");
    let fit = Loader::new().parse(text).unwrap();
    assert_eq!(fit.to_json(), text);
    let rates = fit
        .posterior()
        .predict(&array![[900.0, 0.5], [1500.0, 3.0]]);
    let counts = rates.unwrap().with_sizes(&array![10.0, 10.0]).unwrap();
    assert_relative_eq!(
        counts.mean(),
        array![10.107368, 1.91359],
        max_relative = 1e-5
    );
    assert_eq!(counts.quantile(0.975).unwrap(), array![32.0, 7.0]);
}

/// Why the file with a kernel from Python is refused, once it has these steps before its result.
fn refusal_with_steps(steps: impl Fn(usize) -> Vec<Value>) -> String {
    refusal(|file| {
        let all = file["own_code"]["programs"][0]["steps"]
            .as_array_mut()
            .unwrap();
        let first = all.len();
        all.extend(steps(first));
        all.push(json!({"op": "stop_gradient", "of": [first - 1]}));
    })
}

fn refusal(edit: impl Fn(&mut Value)) -> String {
    let mut file = serde_json::from_str(include_str!("../data/v2/program.json")).unwrap();
    edit(&mut file);
    match Loader::new().parse(&file.to_string()) {
        Err(Error::BadFile(reason)) => reason,
        other => panic!("{other:?}"),
    }
}

/// The last of them is a matrix of 128 by 128.
fn square(first: usize) -> Vec<Value> {
    vec![
        json!({"op": "constant", "integers": [128, 1], "numbers": vec![1; 128]}),
        json!({"op": "transpose", "of": [first]}),
        json!({"op": "add", "of": [first, first + 1]}),
    ]
}

#[test]
fn a_small_file_cannot_ask_for_much_work() {
    let many_products = refusal_with_steps(|first| {
        let product = json!({"op": "matmul", "of": [first + 2, first + 2]});
        [square(first), vec![product; 1900]].concat()
    });
    assert!(
        many_products.contains("limit of its work"),
        "{many_products}"
    );

    let wide_basis = refusal_with_steps(|first| {
        let more = vec![
            json!({"op": "reshape", "of": [first + 2], "integers": [1, 16384]}),
            json!({"op": "constant", "integers": [1, 1], "numbers": [1]}),
            json!({"op": "constant", "integers": [1], "numbers": [1]}),
            json!({"op": "loo", "of": [first + 4, first + 5, first + 3]}),
        ];
        [square(first), more].concat()
    });
    assert!(wide_basis.contains("needs as many rows"), "{wide_basis}");

    assert!(
        refusal(|file| file["own_code"]["kernels"] = json!(vec!["cauchy"; 10_000]))
            .contains("limit")
    );
    assert!(
        refusal(|file| file["kernel"] = json!(vec!["rq"; 100_000].join("+"))).contains("limit")
    );
}
