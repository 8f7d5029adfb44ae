//! Which points are chosen.

use super::{given, posterior, unit_square};
use crate::{normals, wavy};
use krigrad_gp::ad::Tape;
use krigrad_gp::criterion::Reml;
use krigrad_gp::ndarray::{Array2, ArrayRef2, Axis, array};
use krigrad_gp::sampling::{
    self, ExpectedImprovement, Region, SamplingCriterion, ThresholdUncertainty, VarianceReduction,
};
use krigrad_gp::{Data, Family, Model, Noise, WarningKind, design, kernel};

fn least_distance(points: &ArrayRef2<f64>) -> f64 {
    let mut least = f64::MAX;
    for first in 0..points.nrows() {
        for second in 0..first {
            let gap = &points.row(first) - &points.row(second);
            least = least.min(gap.dot(&gap).sqrt());
        }
    }
    least
}

#[test]
fn no_point_of_a_fine_grid_is_better() {
    let posterior = posterior();
    let grid = design::halton(3000, 2, 9);
    let criteria: [&dyn SamplingCriterion; 3] = [
        &ExpectedImprovement::maximize(),
        &VarianceReduction,
        &ThresholdUncertainty::new(0.5),
    ];
    for criterion in criteria {
        let found = posterior.suggest(criterion, &unit_square(), 1, 0).unwrap();
        let tape = Tape::new();
        let values = posterior.sampling_graph(criterion, &unit_square(), tape.constant(&grid), 0);
        let values = values.unwrap().value();
        assert!(values.iter().all(|&value| value <= found.values[0]));
    }
}

#[test]
fn a_batch_is_spread_out_and_the_same_for_the_same_seed() {
    let batch = || {
        let found = posterior().suggest(&VarianceReduction, &unit_square(), 5, 3);
        found.unwrap().points
    };
    assert_eq!(batch(), batch());
    assert!(least_distance(&batch()) > 0.15);
}

#[test]
fn a_joint_criterion_chooses_the_whole_batch() {
    let apart = sampling::joint(|new| {
        let points = new.points();
        Ok((points.row(0) - points.row(1)).square().sum())
    });
    let found = posterior().suggest(&apart, &unit_square(), 2, 0).unwrap();
    assert!((least_distance(&found.points) - 2f64.sqrt()).abs() < 1e-9);
}

#[test]
fn steps_and_held_inputs_are_kept_to() {
    let region = Region::new().steps("x1", 0.1, 0.75, 0.1);
    let region = region.range("x2", 0.4, 0.4);
    let greatest = sampling::from_fn(|new| Ok(new.points().sum_axis(Axis(1))));
    let found = posterior().suggest(&greatest, &region, 1, 0);
    assert_eq!(found.unwrap().points, array![[0.7, 0.4]]);
}

#[test]
fn without_noise_a_measured_candidate_is_never_taken() {
    let data = wavy(12, 2, 0.0);
    let posterior = given().noise(Noise::None).posterior(&data).unwrap();
    let mut candidates = data.x().to_owned();
    candidates.push_row(array![0.3, 0.3].view()).unwrap();
    let among =
        |count| posterior.suggest_among(&ExpectedImprovement::minimize(), &candidates, count, 0);
    assert_eq!(among(1).unwrap().candidates, Some(vec![12]));
    assert!(among(2).unwrap_err().to_string().contains("too few points"));
}

#[test]
fn a_loop_whose_points_pile_up_goes_on_with_new_ones() {
    let region = Region::new().range("x1", 0.0, 1.0);
    let function = |x: &Array2<f64>| x.column(0).mapv(|x| (x - 0.37).powi(2));
    let mut x = region.design(4, 0).unwrap();
    for _ in 0..15 {
        let data = Data::new(x.clone(), function(&x)).unwrap();
        let fit = Model::new(kernel::matern52()).fit(&data, Reml).unwrap();
        let next = fit
            .posterior()
            .suggest(&ExpectedImprovement::minimize(), &region, 4, 0);
        x.append(Axis(0), next.unwrap().points.view()).unwrap();
    }
    assert!(least_distance(&x) > 0.0);
    assert!(x.iter().all(|x| (0.0..=1.0).contains(x)));
    assert!(function(&x).iter().any(|&y| y < 1e-8));
}

#[test]
fn the_threshold_of_a_family_is_one_of_its_mean() {
    let x = design::latin_hypercube(200, 1, 0);
    let sums = 6.0 * (&x.column(0) - 0.4) + normals(200, 0);
    let data = Data::new(x, sums.mapv(|sum| f64::from(sum > 0.0))).unwrap();
    let model = Model::new(kernel::linear().scaled()).family(Family::Bernoulli);
    let fit = model.fit(&data, Reml).unwrap();
    let nearest = sampling::from_fn(|new| Ok(-(new.mean() - new.on_scale(0.9)?).square()));
    let found = fit.posterior().suggest(&nearest, &Region::new(), 1, 0);
    // Φ(6·(x − 0.4)) is 0.9 at 0.61.
    assert!((found.unwrap().points[[0, 0]] - 0.61).abs() < 0.06);
    let impossible = ThresholdUncertainty::new(1.5);
    let error = fit.posterior().suggest(&impossible, &Region::new(), 1, 0);
    assert!(error.unwrap_err().to_string().contains("cannot cross 1.5"));
}

#[test]
fn neighbors_find_an_optimum_and_refuse_an_integral() {
    let near = given().neighbors(15).posterior(&wavy(300, 2, 0.2)).unwrap();
    let found = near.suggest(&ExpectedImprovement::maximize(), &unit_square(), 2, 0);
    let points = found.unwrap().points;
    assert!(points.iter().all(|x| (x - 0.314).abs() < 0.12), "{points}");
    let error = near.suggest(&VarianceReduction, &unit_square(), 1, 0);
    assert!(error.unwrap_err().to_string().contains("neighbo"));
}

#[test]
fn a_flat_criterion_is_reported_and_one_that_is_not_finite_refused() {
    let flat = sampling::from_fn(|new| Ok(0.0 * new.mean()));
    let found = posterior().suggest(&flat, &unit_square(), 1, 0).unwrap();
    assert_eq!(found.warnings[0].kind(), WarningKind::FlatCriterion);
    let broken = sampling::from_fn(|new| Ok(new.mean().ln()));
    let error = posterior().suggest(&broken, &unit_square(), 1, 0);
    assert!(error.unwrap_err().to_string().contains("not finite"));
}

#[test]
fn a_design_has_one_point_in_each_slice_and_balanced_levels() {
    let region = Region::new().log_range("dose", 1.0, 1e12);
    let points = region
        .levels("strain", ["a", "b", "c"])
        .design(12, 5)
        .unwrap();
    let mut decades = points.column(0).mapv(|dose| dose.log10() as usize).to_vec();
    decades.sort_unstable();
    assert_eq!(decades, Vec::from_iter(0..12));
    for code in [0.0, 1.0, 2.0] {
        assert_eq!(points.column(1).iter().filter(|&&x| x == code).count(), 4);
    }
}

#[test]
fn a_design_as_large_as_its_grid_is_the_full_factorial() {
    let region = Region::new()
        .steps("a", 1.0, 3.0, 1.0)
        .steps("b", 1.0, 4.0, 1.0)
        .levels("c", ["p", "q"]);
    for seed in 0..3 {
        assert_eq!(least_distance(&region.design(24, seed).unwrap()), 1.0);
    }
}
