//! Any text is a scoring rule or an error, and a rule gives a finite value or an error.
#![no_main]

use krigrad_gp::{Data, Model, criterion::Loo, kernel, ndarray::array, score::Formula};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let Ok(formula) = text.parse::<Formula>() else {
        return;
    };
    let data = Data::new(
        array![[0.1], [0.5], [0.9], [0.7]],
        array![0.2, 0.9, 1.7, 0.3],
    )
    .expect("the data are valid");
    let problem = Model::new(kernel::matern52())
        .bind(&data)
        .expect("the model is valid");
    if let Ok(evaluation) = problem.evaluate(&Loo::new(formula)) {
        assert!(evaluation.value.is_finite());
    }
});
