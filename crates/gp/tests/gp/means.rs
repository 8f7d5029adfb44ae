//! A mean of one's own, against the same model on the outputs less that mean.

use crate::wavy;
use approx::assert_relative_eq;
use krigrad_gp::criterion::Reml;
use krigrad_gp::kernel::ParameterSpec;
use krigrad_gp::ndarray::{Array1, ArrayView2};
use krigrad_gp::{Data, Loader, Mean, Model, Noise, design};

fn decay(height: f64) -> Mean {
    let rate = ParameterSpec::positive("rate", 2.0, 0.1, 50.0);
    Mean::new([rate], move |theta, x| {
        height * (-theta.scalar("rate") * x.column(0)).exp()
    })
}

fn plain_decay(x: ArrayView2<f64>) -> Array1<f64> {
    3.0 * (-2.0 * &x.column(0)).exp()
}

fn known_model() -> Model {
    let kernel = crate::parse("matern52(variance=1.3, lengthscale=[0.3, 0.6])");
    Model::new(kernel).noise(Noise::Fixed(0.02))
}

#[test]
fn it_is_taken_off_the_outputs_and_added_to_the_predictions() {
    let data = wavy(120, 2, 0.1);
    let residuals = Data::new(data.x().to_owned(), &data.y() - plain_decay(data.x())).unwrap();
    let points = design::latin_hypercube(7, 2, 1);
    let near = known_model().neighbors(8);
    for model in [known_model(), near.clone(), near.inducing_points(10)] {
        let with_mean = model.clone().mean(decay(3.0)).posterior(&data).unwrap();
        let without = model.posterior(&residuals).unwrap();
        let [found, wanted] =
            [with_mean, without].map(|posterior| posterior.predict(&points).unwrap());
        assert_relative_eq!(
            found.mean(),
            &wanted.mean() + plain_decay(points.view()),
            epsilon = 1e-9
        );
        assert_relative_eq!(found.sd(), wanted.sd(), epsilon = 1e-9);
    }
}

#[test]
fn its_file_opens_only_with_the_same_function() {
    let data = wavy(30, 2, 0.1);
    let text = known_model()
        .mean(decay(3.0))
        .fit(&data, Reml)
        .unwrap()
        .to_json();
    assert_eq!(
        Loader::new()
            .mean(decay(3.0))
            .parse(&text)
            .unwrap()
            .to_json(),
        text
    );
    assert!(Loader::new().mean(decay(4.0)).parse(&text).is_err());
    assert!(Loader::new().parse(&text).is_err());
}
