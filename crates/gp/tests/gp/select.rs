//! Nested cross-validation.

use crate::{normals, wavy};
use approx::assert_relative_eq;
use krigrad_gp::criterion::{Goal, Reml, Validation};
use krigrad_gp::kernel::matern52;
use krigrad_gp::ndarray::{Array1, array};
use krigrad_gp::select::OuterFolds;
use krigrad_gp::{Data, Error, FitOptions, Model, Noise};

fn reml() -> Goal {
    "reml".parse().unwrap()
}

/// With a fold for each group, the folds are known, and the fits can be repeated by hand.
#[test]
fn an_assessment_equals_refits_without_each_group() {
    let data = wavy(24, 1, 0.2);
    let model = Model::new(matern52());
    let groups = Validation::groups((0..24).map(|row| row % 4));
    let folds = OuterFolds::new(&data, &groups, 9, 0).unwrap();
    let mut fits = 0;
    let assessment = folds
        .assess(&model, &reml(), &FitOptions::new(), || fits += 1)
        .unwrap();
    assert_eq!((folds.count(), fits), (4, 4));

    let crps_of_group = Array1::from_shape_fn(4, |group| {
        let (hidden, shown): (Vec<usize>, Vec<usize>) = (0..24).partition(|row| row % 4 == group);
        let hidden = data.select(&hidden);
        let fit = model.fit(&data.select(&shown), Reml).unwrap();
        let prediction = fit.posterior().predict(&hidden.x()).unwrap();
        prediction.diagnostics(&hidden.y()).unwrap().crps
    });
    let crps = assessment.crps();
    assert_relative_eq!(
        crps.value,
        crps_of_group.mean().unwrap(),
        max_relative = 1e-12
    );
    assert_relative_eq!(
        crps.standard_error,
        crps_of_group.std(1.0) / 2.0,
        max_relative = 1e-12
    );
    assert_eq!(assessment.behind(&assessment).standard_error, 0.0);
}

#[test]
fn errors_name_rows_of_the_whole_data() {
    let x = array![[0.0], [0.1], [0.2], [0.3], [0.4], [0.5], [0.6], [0.6]];
    let data = Data::new(x, normals(8, 0)).unwrap();
    let groups = Validation::groups([0, 0, 1, 1, 2, 2, 3, 3]);
    let folds = OuterFolds::new(&data, &groups, 4, 0).unwrap();
    let exact = Model::new(matern52()).noise(Noise::None);
    let outcome = folds.assess(&exact, &reml(), &FitOptions::new(), || ());
    assert!(matches!(
        outcome,
        Err(Error::ConflictingRows {
            first: 6,
            second: 7,
            ..
        })
    ));

    let too_few = Validation::default().weights([1.0]);
    assert!(matches!(
        OuterFolds::new(&data, &too_few, 4, 0),
        Err(Error::LengthMismatch { .. })
    ));
}
