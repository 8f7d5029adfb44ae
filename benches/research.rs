//! Joint folds, buffers, forecasts and second derivatives at n = 1000, each against the plain value and gradient.

use krigrad_benches::{best_seconds, data, harness};
use krigrad_gp::criterion::{Criterion, HoldOut, JointKFold, KFold, Loo};
use krigrad_gp::kernel::matern52;
use krigrad_gp::score::{Crps, JointNlpd, Nlpd, ScoringRule};
use krigrad_gp::{Model, Problem, ad};

const N: usize = 1000;
/// The two sides take turns, so that a slow spell of the machine does not fall on one of them.
const ROUNDS: usize = 2;
/// A disc of this radius holds about 10 of the rows in the unit square.
const RADIUS: f64 = 0.055;

type Work<'a> = Box<dyn Fn() + 'a>;

fn gradient<'a>(problem: &'a Problem, criterion: impl Criterion + 'a) -> Work<'a> {
    Box::new(move || drop(problem.evaluate(&criterion).unwrap()))
}

fn hessian_product(problem: &Problem) -> Work<'_> {
    Box::new(|| {
        let theta = problem.parameters().values();
        ad::hvp(theta.clone(), theta, |tape, theta| {
            Ok(Loo::new(Crps).value(&problem.graph(tape).with_theta(theta))?)
        })
        .unwrap();
    })
}

fn gradients_of_rows(problem: &Problem) -> Work<'_> {
    Box::new(|| {
        let jacobian = ad::jacobian(problem.parameters().values(), |tape, theta| {
            let gp = problem.graph(tape).with_theta(theta);
            Ok(Crps.score(gp.loo()?, gp.outputs()))
        });
        jacobian.unwrap();
    })
}

fn main() {
    let [narrow, wide] =
        [2, 32].map(|inputs| Model::new(matern52()).bind(&data(N, inputs)).unwrap());
    let loo = |problem| gradient(problem, Loo::new(Crps));
    let folds = |count| {
        [
            gradient(&narrow, JointKFold::new(JointNlpd, count, 0)),
            gradient(&narrow, KFold::new(Nlpd, count, 0)),
        ]
    };
    let cases = [
        ("joint-nlpd on 2 folds", folds(2)),
        ("joint-nlpd on 10 folds", folds(10)),
        ("joint-nlpd on 100 folds", folds(100)),
        (
            "buffers of 10 rows",
            [
                gradient(&narrow, Loo::new(Crps).buffer(RADIUS)),
                loo(&narrow),
            ],
        ),
        (
            "5 steps ahead",
            [gradient(&narrow, HoldOut::ahead(Crps, 5, 50)), loo(&narrow)],
        ),
        (
            "hvp with 2 inputs",
            [hessian_product(&narrow), loo(&narrow)],
        ),
        ("hvp with 32 inputs", [hessian_product(&wide), loo(&wide)]),
        (
            "the gradient of every row",
            [gradients_of_rows(&narrow), loo(&narrow)],
        ),
    ];
    let mut harness = harness();
    let mut lines = Vec::new();
    for (name, sides) in &cases {
        let mut best = [f64::NAN; 2];
        for round in 1..=ROUNDS {
            for (side, label) in ["itself", "plain"].into_iter().enumerate() {
                best[side] = best[side].min(best_seconds(
                    &mut harness,
                    &format!("{name}/{label}/{round}"),
                    &sides[side],
                ));
            }
        }
        lines.push(format!(
            "{name:26} {:6.1} ms {:5.2}",
            1e3 * best[0],
            best[0] / best[1]
        ));
    }
    println!("{}", lines.join("\n"));
}
