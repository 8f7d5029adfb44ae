//! The optimiser on graphs with known minima.

use krigrad_gp::ndarray::array;
use krigrad_gp::warning::Ending;
use krigrad_gp::{Error, minimize};

const ANY: std::ops::RangeInclusive<f64> = f64::NEG_INFINITY..=f64::INFINITY;

#[test]
fn rosenbrocks_valley_in_any_units_and_without_bounds() {
    for (size, unit) in [(1.0, 1.0), (1e-12, 1.0), (1e12, 1e4)] {
        let minimum = minimize(&(array![-1.2, 1.0] * unit), &[ANY, ANY], |x| {
            let x = x / unit;
            Ok(size * ((1.0 - x.at(0)).square() + 100.0 * (x.at(1) - x.at(0).square()).square()))
        })
        .unwrap();
        assert!(
            (&minimum.point / unit - 1.0).abs().sum() < 1e-4,
            "{minimum:?}"
        );
        assert_eq!(minimum.ending, Ending::Converged);
    }
}

#[test]
fn a_bound_is_reported_and_an_undefined_region_is_stepped_back_from() {
    let minimum = minimize(&array![5.0, 0.5], &[-100.0..=100.0, 0.0..=1.0], |x| {
        Ok(10.0 * x.at(0) - x.at(0).ln() - x.at(1))
    })
    .unwrap();
    assert!((minimum.point[0] - 0.1).abs() < 1e-5, "{minimum:?}");
    assert_eq!((minimum.point[1], minimum.at_bounds), (1.0, vec![1]));
}

#[test]
fn an_entry_may_be_pinned_and_an_endless_slope_is_no_minimum() {
    let pinned = minimize(&array![1.0, 0.0], &[1.0..=1.0, ANY], |x| {
        Ok((x.sum() - 3.0).square())
    })
    .unwrap();
    assert!((pinned.point - array![1.0, 2.0]).abs().sum() < 1e-6);
    let endless = minimize(&array![1.0], &[0.0..=f64::INFINITY], |x| Ok(-x.ln().sum())).unwrap();
    assert_ne!(endless.ending, Ending::Converged);
}

#[test]
fn a_bad_start_is_an_error() {
    assert!(matches!(
        minimize(&array![2.0], &[0.0..=1.0], |x| Ok(x.sum())),
        Err(Error::Invalid(_))
    ));
    assert!(matches!(
        minimize(&array![-1.0], &[ANY], |x| Ok(x.ln().sum())),
        Err(Error::NonFiniteCriterion(_))
    ));
}
