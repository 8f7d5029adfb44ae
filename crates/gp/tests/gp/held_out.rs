//! Buffers, forecasts, joint scores and the precision matrix, against refits on the rows that are left.

use crate::criteria::models;
use crate::{parse, wavy};
use approx::{assert_abs_diff_eq, assert_relative_eq};
use krigrad_gp::ad::Tape;
use krigrad_gp::criterion::*;
use krigrad_gp::ndarray::{Array1, Array2, Axis, array};
use krigrad_gp::score::{Crps, JointNlpd, Nlpd};
use krigrad_gp::{Data, Joint, Model, Noise, Trend};
use krigrad_linalg::Lu;
use std::f64::consts::TAU;

const KERNEL: &str = "matern32(variance=1.5, lengthscale=[0.4, 0.7])";

/// Each trend with each noise, at values that do not depend on the rows.
fn pinned() -> Vec<(Model, Data)> {
    let pin = |(model, data): (Model, Data)| (model.at(&data, Ml).unwrap().model(), data);
    models(KERNEL).into_iter().map(pin).collect()
}

fn refit(model: &Model, data: &Data, split: &Split) -> Joint {
    let shown: Vec<usize> = (0..data.rows())
        .filter(|row| !split.hidden().contains(row))
        .collect();
    let scored = data.select(split.scored());
    let joint = model
        .posterior(&data.select(&shown))
        .unwrap()
        .joint(&scored.x())
        .unwrap();
    joint
        .with_noise(
            &scored
                .noise()
                .map_or(Array1::zeros(scored.rows()), |known| known.to_owned()),
        )
        .unwrap()
}

fn log_score(errors: Array1<f64>, covariance: Array2<f64>) -> f64 {
    let lu = Lu::new(covariance.view()).unwrap();
    let solved = lu.solve(errors.view().insert_axis(Axis(1)));
    0.5 * (errors.dot(&solved.column(0)) + lu.log_abs_det() + errors.len() as f64 * TAU.ln())
}

fn mean_marginal_log_score(model: &Model, data: &Data, splits: &[Split]) -> f64 {
    let mut total = 0.0;
    for split in splits {
        let joint = refit(model, data, split);
        total += log_score(
            &data.select(split.scored()).y() - &joint.mean(),
            Array2::from_diag(&joint.covariance().diag()),
        );
    }
    total / splits.iter().flat_map(Split::scored).count() as f64
}

#[test]
fn buffers_forecasts_and_any_splits_equal_refits() {
    for (model, data) in pinned() {
        let n = data.rows();
        let near = |row: usize| -> Vec<usize> {
            let is_near = |&other: &usize| {
                (&data.x().row(row) - &data.x().row(other))
                    .pow2()
                    .sum()
                    .sqrt()
                    <= 0.2
            };
            (0..n).filter(is_near).collect()
        };
        let own = vec![Split::new([9, 2], [4]), Split::new([2], 0..3)];
        let cases: [(Box<dyn Criterion>, Vec<Split>); 4] = [
            (
                Box::new(Loo::new(Nlpd).buffer(0.2)),
                (0..n).map(|row| Split::new([row], near(row))).collect(),
            ),
            (
                Box::new(KFold::groups(Nlpd, (0..n).map(|row| row % 7)).buffer(0.2)),
                (0..7)
                    .map(|row| Split::new([row, row + 7], [near(row), near(row + 7)].concat()))
                    .collect(),
            ),
            (
                Box::new(HoldOut::ahead(Nlpd, 2, 9)),
                (10..n).map(|row| Split::new([row], row - 1..n)).collect(),
            ),
            (Box::new(HoldOut::new(Nlpd, own.clone())), own),
        ];
        let problem = model.bind(&data).unwrap();
        for (criterion, splits) in cases {
            let want = mean_marginal_log_score(&model, &data, &splits);
            assert_relative_eq!(
                problem.value(&*criterion).unwrap(),
                want,
                max_relative = 1e-8
            );
        }
    }
}

#[test]
fn joint_folds_equal_refits() {
    for (model, data) in pinned() {
        let labels: Vec<usize> = (0..data.rows()).map(|row| row % 4).collect();
        let problem = model.bind(&data).unwrap();
        let tape = Tape::new();
        let mut total = 0.0;
        for fold in problem.graph(&tape).joint_folds(&labels).unwrap() {
            let joint = refit(&model, &data, &Split::new(fold.rows, []));
            assert_abs_diff_eq!(
                fold.distribution.mean().value(),
                joint.mean(),
                epsilon = 1e-9
            );
            assert_abs_diff_eq!(
                fold.distribution.covariance().value(),
                joint.covariance(),
                epsilon = 1e-9
            );
            total += log_score(
                fold.outputs.value() - joint.mean(),
                joint.covariance().to_owned(),
            );
        }
        let value = problem
            .value(&JointKFold::groups(JointNlpd, labels))
            .unwrap();
        assert_relative_eq!(value, total / data.rows() as f64, max_relative = 1e-9);
    }
}

#[test]
fn the_joint_score_of_single_rows_is_the_marginal_one_also_with_weights() {
    let problem = Model::new(parse(KERNEL)).bind(&wavy(12, 2, 0.1)).unwrap();
    let validation = Validation::default().weights((0..12).map(f64::from));
    let [joint, marginal] = ["joint-nlpd", "nlpd"]
        .map(|name| problem.value(&name.parse::<Goal>().unwrap().criterion(&validation)));
    assert_relative_eq!(joint.unwrap(), marginal.unwrap(), max_relative = 1e-12);
}

#[test]
fn the_precision_gives_the_leave_one_out_errors_and_their_covariance() {
    for (model, data) in pinned() {
        let tape = Tape::new();
        let y = tape.var(data.y());
        let gp = model.bind(&data).unwrap().graph(&tape).with_outputs(y);
        let precision = gp.precision().unwrap();
        let errors = gp.loo().unwrap().error(y);
        assert_abs_diff_eq!(
            (precision.alpha / precision.matrix.diag()).value(),
            errors.value(),
            epsilon = 1e-9
        );
        assert_abs_diff_eq!(
            precision.matrix.matmul(y - gp.prior_mean()).value(),
            precision.alpha.value(),
            epsilon = 1e-8
        );
        // The errors are Ay, so their covariance is AKAᵀ.
        let a = Array2::from_shape_fn((y.len(), y.len()), |(i, j)| {
            errors.at(i).backward().wrt(y)[j]
        });
        let want = a.dot(&gp.covariance().value()).dot(&a.t());
        assert_abs_diff_eq!(gp.loo_covariance().unwrap().value(), want, epsilon = 1e-9);
    }
}

#[test]
fn a_buffer_on_a_grid_holds_the_rows_at_its_radius_and_splits_follow_dropped_rows() {
    let x = Array2::from_shape_fn((12, 1), |(row, _)| 0.1 * row as f64);
    let data = Data::new(x.clone(), x.column(0).sin()).unwrap();
    let model = Model::new(parse("matern12(variance=1, lengthscale=1)")).noise(Noise::None);
    let neighbours = |shift: usize| {
        (0..12usize).map(move |row| {
            Split::new(
                [row + shift],
                row.saturating_sub(1) + shift..12.min(row + 2) + shift,
            )
        })
    };
    let by_buffer = model
        .bind(&data)
        .unwrap()
        .value(&Loo::new(Crps).buffer(0.1))
        .unwrap();
    assert_relative_eq!(
        by_buffer,
        model
            .bind(&data)
            .unwrap()
            .value(&HoldOut::new(Crps, neighbours(0)))
            .unwrap(),
        max_relative = 1e-12
    );
    // Row 1 repeats row 0, so it is dropped.
    let repeated = data.select(&[vec![0], Vec::from_iter(0..12)].concat());
    let on_both = |data: &Data, split| {
        model
            .bind(data)
            .unwrap()
            .value(&HoldOut::new(Crps, [split]))
            .unwrap()
    };
    assert_eq!(
        on_both(&repeated, Split::new([6], [1, 7])),
        on_both(&data, Split::new([5], [6]))
    );
}

#[test]
fn what_cannot_be_held_out_is_refused() {
    let problem = Model::new(parse(KERNEL))
        .trend(Trend::Zero)
        .bind(&wavy(12, 2, 0.1))
        .unwrap();
    let joint_with_buffer = "joint-nlpd"
        .parse::<Goal>()
        .unwrap()
        .criterion(&Validation::folds(3, 0).buffer(0.1));
    let cases: [(&dyn Criterion, &str); 6] = [
        (&Loo::new(Crps).buffer(5.0), "leaves no row"),
        (&Loo::new(Crps).buffer(-1.0), "not negative"),
        (&HoldOut::new(Crps, [Split::new([12], [])]), "only 12 rows"),
        (&HoldOut::ahead(Crps, 0, 3), "at least one step"),
        (&HoldOut::ahead(Crps, 2, 11), "no row is left"),
        (&joint_with_buffer, "no buffer"),
    ];
    for (criterion, want) in cases {
        let message = problem.value(criterion).unwrap_err().to_string();
        assert!(message.contains(want), "{message}");
    }
}

#[test]
fn the_trends_coefficients_are_those_of_generalised_least_squares() {
    let wavy = wavy(20, 2, 0.1);
    let data = Data::new(&wavy.x() * &array![3.0, 0.5] + 2.0, &wavy.y() + 40.0).unwrap();
    let terms = Array2::from_shape_fn((20, 6), |(row, term)| {
        let [a, b] = [0, 1].map(|input| data.x()[[row, input]]);
        [1.0, a, b, a * a, b * a, b * b][term]
    });
    let model = Model::new(parse(KERNEL)).noise(Noise::Fixed(0.1));
    let tape = Tape::new();
    let k = model.bind(&data).unwrap().graph(&tape).covariance().value();
    let whitened = Lu::new(k.view()).unwrap().solve(terms.view());
    let model = model.trend(Trend::Quadratic);
    // A prior N(1, I/2) adds 2I to the information.
    for (model, added) in [
        (model.clone(), 0.0),
        (
            model.trend_prior(Array1::ones(6), Array2::eye(6) / 2.0),
            2.0,
        ),
    ] {
        let information = whitened.t().dot(&terms) + Array2::<f64>::eye(6) * added;
        let covariance = Lu::new(information.view())
            .unwrap()
            .solve(Array2::eye(6).view());
        let mean = covariance.dot(&(whitened.t().dot(&data.y()) + added));
        let found = model
            .posterior(&data)
            .unwrap()
            .trend_coefficients()
            .unwrap();
        let names: Vec<_> = found.iter().map(|term| term.name.as_str()).collect();
        assert_eq!(
            names,
            ["(constant)", "x1", "x2", "x1 * x1", "x2 * x1", "x2 * x2"]
        );
        for (term, found) in found.iter().enumerate() {
            assert_relative_eq!(found.value, mean[term], max_relative = 1e-7);
            assert_relative_eq!(
                found.standard_error,
                covariance[[term, term]].sqrt(),
                max_relative = 1e-7
            );
        }
    }
}
