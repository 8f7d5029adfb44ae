//! The n³ steps of one leave-one-out gradient on this build's back end. Run it with and without `--features mkl`.

use krigrad_benches::{best_seconds, data, definite, harness};
use krigrad_gp::criterion::Loo;
use krigrad_gp::{Model, kernel, score};
use krigrad_linalg::{self as linalg, Update};

fn run() {
    let mut harness = harness();
    let mut table = String::new();
    for n in [100, 500, 2000] {
        let k = definite(n).reversed_axes();
        let mut a = k.clone();
        let mut work = k.clone();
        let mut factor = k.clone();
        linalg::cholesky(factor.view_mut()).unwrap();
        let problem = Model::new(kernel::matern52()).bind(&data(n, 4)).unwrap();
        let seconds = [
            best_seconds(&mut harness, &format!("factor/{n}"), || {
                a.assign(&k);
                linalg::cholesky(a.view_mut())
            }),
            best_seconds(&mut harness, &format!("invert/{n}"), || {
                a.assign(&factor);
                linalg::inverse_from_factor(a.view_mut(), work.view_mut());
            }),
            best_seconds(&mut harness, &format!("product/{n}"), || {
                linalg::multiply_lower(a.view_mut(), Update::Replace, 1.0, k.view(), k.view());
            }),
            best_seconds(&mut harness, &format!("whole/{n}"), || {
                problem.evaluate(&Loo::new(score::Crps)).unwrap()
            }),
        ];
        table += &format!(
            "{n:5} {}\n",
            seconds
                .map(|seconds| format!("{:8.3}", 1e3 * seconds))
                .join(" ")
        );
    }
    println!(
        "{}, in ms: n, factor, invert, one-triangle product, whole value and gradient\n{table}",
        linalg::BACKEND
    );
}

fn main() {
    rayon::scope(|_| run());
}
