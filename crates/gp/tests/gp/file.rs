//! Saving and loading, also of damaged files.

use crate::criteria::models;
use crate::kernels::KERNELS;
use crate::{seeded, wavy};
use approx::assert_abs_diff_eq;
use krigrad_gp::ad::Matrix;
use krigrad_gp::criterion::{Loo, Ml};
use krigrad_gp::kernel::{Kernel, KernelExpr, Theta, linear, matern52};
use krigrad_gp::ndarray::array;
use krigrad_gp::{Error, Fit, Loader, Model, Noise, Role, Trend, WarningKind, design, score};
use proptest::prelude::*;
use serde_json::{Value, json};

const VERSION_1: &str = include_str!("../data/model-v1.json");

fn assert_same(loaded: &Fit, fit: &Fit) {
    let new = design::halton(5, fit.problem().data().x().ncols(), 0);
    assert_eq!(
        loaded.posterior().predict(&new).unwrap(),
        fit.posterior().predict(&new).unwrap()
    );
    assert_eq!(loaded.to_json(), fit.to_json());
}

#[test]
fn every_model_reloads_bit_for_bit() {
    for (model, data) in KERNELS.into_iter().flat_map(models) {
        let fit = model.at(&data, Ml).unwrap();
        assert_same(
            &Loader::new()
                .basis(fit.problem().trend().clone())
                .parse(&fit.to_json())
                .unwrap(),
            &fit,
        );
    }
}

#[test]
fn a_fit_by_a_users_rule_reloads_without_it() {
    let folder = tempfile::tempdir().unwrap();
    let rule = score::from_fn(|p, y| p.error(y).square() / p.sd() + p.sd());
    let data = wavy(30, 2, 0.0).select(&(0..30).chain([3]).collect::<Vec<_>>());
    let mut fit = Model::new(matern52())
        .noise(Noise::None)
        .fit(&data, Loo::new(rule))
        .unwrap();
    fit.metadata_mut().insert("run".into(), "7".into());
    fit.save(folder.path().join("model.json")).unwrap();
    assert_same(&Fit::load(folder.path().join("model.json")).unwrap(), &fit);
    assert!(matches!(
        fit.save(folder.path().join("absent/model.json")),
        Err(Error::Io(_))
    ));
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);
}

#[cfg(unix)]
#[test]
fn saving_keeps_links_and_permissions_and_names_the_path() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let folder = tempfile::tempdir().unwrap();
    let real = folder.path().join("real.json");
    let link = folder.path().join("link.json");
    let fit = Model::new(matern52()).at(&wavy(9, 1, 0.1), Ml).unwrap();
    // The link leads nowhere at first.
    symlink("real.json", &link).unwrap();
    fit.save(&link).unwrap();
    std::fs::set_permissions(&real, PermissionsExt::from_mode(0o600)).unwrap();
    fit.save(&link).unwrap();
    assert!(link.is_symlink());
    assert_eq!(real.metadata().unwrap().permissions().mode() & 0o777, 0o600);
    assert_same(&Fit::load(&real).unwrap(), &fit);

    let absent = folder.path().join("absent/model.json");
    for error in [
        fit.save(&absent).unwrap_err(),
        Fit::load(&absent).unwrap_err(),
    ] {
        assert!(error.to_string().contains("absent/model.json"), "{error}");
        assert!(matches!(error, Error::Io(cause) if cause.kind() == std::io::ErrorKind::NotFound));
    }
}

struct Cauchy;

impl Kernel for Cauchy {
    fn name(&self) -> &str {
        "cauchy"
    }

    fn covariance<'t>(&self, theta: &Theta<'t>, a: Matrix<'t>, b: Matrix<'t>) -> Matrix<'t> {
        1.0 / (1.0 + a.squared_distances(b, theta.vector("lengthscale")))
    }
}

#[test]
fn a_users_kernel_must_be_supplied() {
    let fit = Model::new(linear() + KernelExpr::new(Cauchy).isotropic())
        .fit(&wavy(20, 2, 0.1), Ml)
        .unwrap();
    let message = Loader::new().parse(&fit.to_json()).unwrap_err().to_string();
    assert!(
        message.contains("`cauchy`") && message.contains("Loader"),
        "{message}"
    );
    assert_same(
        &Loader::new().kernel(Cauchy).parse(&fit.to_json()).unwrap(),
        &fit,
    );
}

/// Named like a built-in kernel.
struct Stretched(f64);

impl Kernel for Stretched {
    fn name(&self) -> &str {
        "gaussian"
    }

    fn covariance<'t>(&self, theta: &Theta<'t>, a: Matrix<'t>, b: Matrix<'t>) -> Matrix<'t> {
        (-self.0 * a.squared_distances(b, theta.vector("lengthscale"))).exp()
    }
}

#[test]
fn other_code_of_the_same_name_is_refused() {
    let cosine = Trend::basis(|x| x.cos());
    let sine = Trend::basis(|x| x.sin());
    let fit = Model::new(Stretched(3.0))
        .trend(cosine.clone())
        .at(&wavy(20, 2, 0.1), Ml)
        .unwrap();
    let with_basis = Loader::new().basis(cosine);
    assert_same(
        &with_basis
            .clone()
            .kernel(Stretched(3.0))
            .parse(&fit.to_json())
            .unwrap(),
        &fit,
    );
    for loader in [
        with_basis.clone(),
        with_basis.kernel(Stretched(2.0)),
        Loader::new().kernel(Stretched(3.0)).basis(sine),
    ] {
        assert!(matches!(
            loader.parse(&fit.to_json()),
            Err(Error::BadFile(_))
        ));
    }
}

#[test]
fn a_fixed_noise_that_is_set_again_reloads() {
    let data = wavy(9, 1, 0.1).select(&[0, 1, 2, 3, 4, 0]);
    for (first, last, rows) in [(1.0, 0.0, 5), (0.0, 1.0, 6)] {
        let fit = Model::new(matern52())
            .noise(Noise::Fixed(first))
            .set("noise", last)
            .at(&data, Ml)
            .unwrap();
        assert_eq!(fit.problem().data().rows(), rows);
        assert_same(&Loader::new().parse(&fit.to_json()).unwrap(), &fit);
    }
}

#[test]
fn the_factor_that_carries_the_scale_still_does_after_loading() {
    let model = Model::new(matern52() * linear()).fix("k1.variance");
    let fit = model.at(&wavy(9, 1, 0.1), Ml).unwrap();
    let loaded = Loader::new().parse(&fit.to_json()).unwrap();
    let roles: Vec<Role> = loaded
        .parameters()
        .iter()
        .map(|parameter| parameter.role())
        .collect();
    assert_eq!(
        roles,
        [
            Role::Positive,
            Role::LengthScale,
            Role::Variance,
            Role::Noise
        ]
    );
}

/// The fixture is never rewritten. The expected numbers come from NumPy, by the saddle-point system.
#[test]
fn version_1_opens_whole() {
    let fit = Loader::new().parse(VERSION_1).unwrap();
    let prediction = fit.posterior().predict(&array![[0.4, 2.0, 1.0]]).unwrap();
    assert_abs_diff_eq!(
        array![prediction.mean()[0], prediction.variance()[0]],
        array![1.27404352467, 0.01769416211],
        epsilon = 1e-9
    );
    assert_eq!(
        (fit.criterion(), fit.warnings()[0].kind()),
        ("leave-one-out crps", WarningKind::ConstantInput)
    );
    assert_eq!(
        serde_json::from_str::<Value>(&fit.to_json()).unwrap(),
        serde_json::from_str::<Value>(VERSION_1).unwrap()
    );
}

#[test]
fn damaged_and_newer_files_are_told_apart() {
    let error = |text: &str| Loader::new().parse(text).unwrap_err();
    assert!(
        (0..VERSION_1.len() - 2)
            .step_by(17)
            .all(|end| error(&VERSION_1[..end]).to_string().contains("truncated"))
    );
    assert!(matches!(
        error(r#"{"format": "krigrad-model", "version": 4, "new": []}"#),
        Error::NewerFile(4)
    ));
    assert!(matches!(error("x,y\n1,2\n"), Error::BadFile(_)));
    assert!(matches!(
        Loader::new().max_rows(3).parse(VERSION_1),
        Err(Error::TooManyRows { .. })
    ));
}

fn pointers(value: &Value, path: String) -> Vec<String> {
    let below: Vec<_> = match value {
        Value::Array(items) => items
            .iter()
            .take(6)
            .enumerate()
            .flat_map(|(i, item)| pointers(item, format!("{path}/{i}")))
            .collect(),
        Value::Object(fields) => fields
            .iter()
            .flat_map(|(key, field)| pointers(field, format!("{path}/{key}")))
            .collect(),
        _ => Vec::new(),
    };
    below.into_iter().chain([path]).collect()
}

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn no_model_file_panics(changes in prop::collection::vec((any::<usize>(), any::<usize>()), 1..3)) {
        let junk = json!([0, -1, 1e308, -1e308, 1e-308, null, "", "none", "per_row", "fixed", "quadratic", "rq", [], [[]], [1.0], true,
            {"mean": [1.0], "covariance": [[1e308]]}]);
        let (mut file, junk): (Value, _) = (serde_json::from_str(VERSION_1).unwrap(), junk.as_array().unwrap());
        for (place, value) in changes {
            let places = pointers(&file, String::new());
            *file.pointer_mut(&places[place % places.len()]).unwrap() = junk[value % junk.len()].clone();
        }
        match Loader::new().parse(&file.to_string()).map(|fit| fit.posterior().predict(&array![[0.4, 2.0, 1.0]])) {
            Ok(Ok(prediction)) => prop_assert!(prediction.mean()[0].is_finite() && prediction.sd()[0].is_finite()),
            // Values that are valid one by one may still overflow together.
            Ok(Err(error)) => prop_assert!(matches!(error, Error::NotFinite { .. }), "{error:?}"),
            Err(error) => prop_assert!(matches!(error, Error::BadFile(_)), "{error:?}"),
        }
    }
}
