//! Any text is a kernel or an error. A kernel prints as text that parses to itself, and evaluates without a panic.
#![no_main]

use krigrad_gp::{Data, Model, criterion::Ml, kernel::KernelExpr, ndarray::array};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let Ok(kernel) = text.parse::<KernelExpr>() else {
        return;
    };
    let printed = kernel.to_string();
    let again: KernelExpr = printed.parse().expect("a printed kernel parses");
    assert_eq!(again.to_string(), printed);

    let x = array![[0.1, 5.0], [0.5, 7.0], [0.9, 6.0], [0.1, 5.0]];
    let data = Data::new(x, array![0.2, 0.9, 1.7, 0.3]).expect("the data are valid");
    if let Ok(fit) = Model::new(kernel).at(&data, Ml) {
        assert!(fit.value().is_finite());
    }
});
