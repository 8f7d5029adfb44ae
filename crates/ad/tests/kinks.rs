//! Second derivatives where an op is exactly at its kink: right, or an error.

use krigrad_ad::ndarray::{Array2, array};
use krigrad_ad::{Error, Scalar, Vector, hessian, hvp};

fn matern52_through_a_root(x: Vector) -> Scalar {
    let t = (5.0 * x.square().sum()).sqrt();
    (1.0 + t + t * t / 3.0) * (-t).exp()
}

fn softplus_by_pieces(x: Vector) -> Scalar {
    (x.max(0.0) + (-x.abs()).exp().ln_1p()).sum()
}

fn huber(x: Vector) -> Scalar {
    (1.0 - x.abs())
        .select(0.5 * x.square(), x.abs() - 0.5)
        .sum()
}

#[test]
fn curvature_that_a_kink_hides_is_an_error() {
    let hidden: [fn(Vector) -> Scalar; 5] = [
        matern52_through_a_root,
        softplus_by_pieces,
        |x| x.abs().square().sum(),
        |x| x.square().select(x.sin() / x, 1.0).sum(),
        |x| x.abs().sum(),
    ];
    for function in hidden {
        let origin = array![0.0, 0.0];
        assert_eq!(
            hessian(origin.clone(), |_, x| Ok(function(x))),
            Err(Error::Kink)
        );
        assert_eq!(
            hvp(origin, array![1.0, 2.0], |_, x| Ok(function(x))),
            Err(Error::Kink)
        );
    }
}

#[test]
fn a_kink_that_does_not_count_is_no_error() {
    let origin = array![0.0, 0.0];
    assert_eq!(
        hessian(origin.clone(), |_, x| Ok(huber(x))),
        Ok(Array2::eye(2))
    );
    assert_eq!(
        hvp(origin.clone(), array![1.0, 2.0], |_, x| Ok(huber(x))),
        Ok(array![1.0, 2.0])
    );
    assert_eq!(
        hessian(origin, |_, x| Ok(x.abs().powi(3).sum())),
        Ok(Array2::zeros((2, 2)))
    );
}

#[test]
fn a_root_of_distances_is_right_in_the_length_and_an_error_in_points_that_coincide() {
    fn log_det<'t>(points: Vector<'t>, length: Vector<'t>) -> Result<Scalar<'t>, Error> {
        let noise = points.tape().constant(array![0.1, 0.1, 0.1]);
        let covariance = points.reshape((3, 1)).gram(length, noise, |length, a, b| {
            (-a.squared_distances(b, length).sqrt().square()).exp()
        });
        Ok(covariance.cholesky()?.log_det())
    }
    let points = array![0.2, 0.2, 0.9];
    let in_length = hessian(array![0.5], |tape, length| {
        log_det(tape.constant(&points), length)
    });
    // With c = exp(−0.49/ℓ²), the determinant is 0.231 − 0.2c².
    let exact = |length: f64| (0.231 - 0.2 * (-0.98 / length.powi(2)).exp()).ln();
    let difference = (exact(0.5001) - 2.0 * exact(0.5) + exact(0.4999)) / 1e-8;
    assert!((in_length.unwrap()[[0, 0]] - difference).abs() < 1e-5);

    let in_points = hessian(points, |tape, points| {
        log_det(points, tape.constant(array![0.5]))
    });
    assert_eq!(in_points, Err(Error::Kink));
}
