//! Any text is a model or an error. A model predicts without a panic, and saves to a file that opens.
#![no_main]

use krigrad_gp::{Loader, ndarray::Array2};

libfuzzer_sys::fuzz_target!(|json: &str| {
    let loader = Loader::new().max_rows(100);
    let Ok(fit) = loader.parse(json) else {
        return;
    };
    let inputs = fit.problem().data().x().ncols();
    if let Ok(prediction) = fit.posterior().predict(&Array2::ones((1, inputs))) {
        assert!(prediction.mean()[0].is_finite());
    }
    loader.parse(&fit.to_json()).expect("a saved model opens");
});
