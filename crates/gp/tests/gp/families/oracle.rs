//! Values against integration and refits, and derivatives against finite differences.

use super::{LIMIT, censored, classes, counts, each_kind, given};
use crate::normals;
use approx::{assert_abs_diff_eq, assert_relative_eq};
use krigrad_gp::ad::special::{normal_cdf, normal_pdf};
use krigrad_gp::criterion::{Criterion, KFold, Loo, Ml};
use krigrad_gp::ndarray::{Array1, array};
use krigrad_gp::score::{Mse, Nlpd};
use krigrad_gp::{Censoring, Data, Family, Model, Noise, Problem, Transform, Trend, kernel};

/// The derivative of `of` in each parameter, by central differences.
fn differences<T>(problem: &Problem, of: impl Fn(&Problem) -> T) -> Vec<T>
where
    T: std::ops::Sub<Output = T> + std::ops::Div<f64, Output = T>,
{
    let values = problem.parameters().values();
    let slope = |place: usize| {
        let step = 1e-4 * values[place].abs().max(0.1);
        let moved = |by: f64| {
            let mut moved = values.clone();
            moved[place] += by;
            of(&problem.with_values(&moved).unwrap())
        };
        (moved(step) - moved(-step)) / (2.0 * step)
    };
    (0..values.len()).map(slope).collect()
}

#[track_caller]
fn check_gradient(problem: &Problem, criterion: &dyn Criterion) {
    let expected = Array1::from(differences(problem, |at| at.value(criterion).unwrap()));
    let gradient = problem.evaluate(criterion).unwrap().gradient;
    assert_relative_eq!(gradient, expected, epsilon = 1e-5, max_relative = 1e-4);
}

#[test]
fn gradients_of_the_evidence_and_of_held_out_scores() {
    for (model, data) in each_kind(25) {
        let problem = model.trend(Trend::Constant).bind(&data).unwrap();
        check_gradient(&problem, &Ml);
        check_gradient(&problem, &Loo::new(Nlpd));
        check_gradient(&problem, &KFold::new(Nlpd, 4, 0));
        if data.censoring().is_none() {
            check_gradient(&problem, &Loo::new(Mse));
        }
    }
}

#[test]
fn gradients_with_neighbors_and_under_a_fitted_transform() {
    let problem = given(Family::Poisson).neighbors(6).bind(&counts(40));
    check_gradient(problem.as_ref().unwrap(), &Ml);
    check_gradient(&problem.unwrap(), &Loo::new(Nlpd));

    let data = censored(25);
    let positive = Data::new(data.x().to_owned(), data.y().exp()).unwrap();
    let positive = positive.with_censoring(data.censoring().unwrap()).unwrap();
    let model = given(Family::Normal).transform(Transform::BoxCox);
    let problem = model.set("lambda", 0.2).bind(&positive).unwrap();
    check_gradient(&problem, &Ml);
    check_gradient(&problem, &Loo::new(Nlpd));
}

#[test]
fn the_hessian_goes_through_the_fixed_point() {
    let problem = given(Family::NegativeBinomial).bind(&counts(15)).unwrap();
    let hessian = problem.hessian(&Ml).unwrap();
    let rows = differences(&problem, |at| at.evaluate(&Ml).unwrap().gradient);
    for (row, expected) in hessian.outer_iter().zip(rows) {
        assert_relative_eq!(row, expected, epsilon = 1e-4, max_relative = 1e-3);
    }
}

/// A constant kernel gives all rows one latent value, so the evidence is an integral over one variable.
#[test]
fn the_evidence_is_close_to_the_integral() {
    let data = classes(30);
    let ones = data.y().sum();
    let integrand = |f: f64| normal_cdf(f).powf(ones) * normal_cdf(-f).powf(30.0 - ones);
    let grid = Array1::linspace(-8.0, 8.0, 1601);
    let integral = 0.01 * grid.mapv(|f| normal_pdf(f) * integrand(f)).sum();

    let model = Model::new(kernel::constant().with("variance", 1.0)).trend(Trend::Zero);
    let problem = model.family(Family::Bernoulli).bind(&data).unwrap();
    let evidence = -30.0 * problem.value(&Ml).unwrap();
    assert_abs_diff_eq!(evidence, integral.ln(), epsilon = 2e-3);
}

#[test]
fn a_normal_density_of_ones_own_is_the_normal_model() {
    let x = super::inputs(20);
    let data = Data::new(x.clone(), super::latent(&x) + 0.3 * normals(20, 2)).unwrap();
    let density = Family::formula("-(y - f)^2 / 0.18 - ln(0.18 * pi) / 2", []).unwrap();
    let [own, normal] = [given(density), given(Family::Normal)].map(|model| {
        let problem = model.bind(&data).unwrap();
        let prediction = problem.posterior().unwrap().predict(&array![[0.3, 0.6]]);
        let prediction = prediction.unwrap();
        array![
            problem.posterior().unwrap().diagnostics().unwrap().crps,
            problem.value(&Ml).unwrap(),
            problem.value(&Loo::new(Nlpd)).unwrap(),
            prediction.mean()[0],
            prediction.sd()[0],
            prediction.quantile(0.9).unwrap()[0],
        ]
    });
    assert_relative_eq!(own, normal, max_relative = 5e-3);
}

#[test]
fn a_formula_gives_what_the_built_in_family_does() {
    let formula = Family::formula("y*f - exp(f) - lgamma(y + 1)", []).unwrap();
    let [own, built_in] = [formula, Family::Poisson].map(|family| {
        let problem = given(family).bind(&counts(25)).unwrap();
        problem.evaluate(&Loo::new(Mse)).unwrap()
    });
    assert_relative_eq!(own.value, built_in.value, max_relative = 1e-4);
    assert_relative_eq!(own.gradient, built_in.gradient, max_relative = 1e-3);
}

#[test]
fn censoring_that_no_row_has_changes_nothing() {
    let data = crate::wavy(20, 2, 0.3);
    let marked = data.clone().with_censoring([Censoring::No; 20]).unwrap();
    let model = given(Family::Normal).noise(Noise::Estimate);
    let [plain, marked] = [data, marked].map(|data| model.bind(&data).unwrap().value(&Ml).unwrap());
    assert_relative_eq!(plain, marked, max_relative = 1e-10);
}

#[test]
fn with_every_row_a_neighbor_the_model_is_exact() {
    for (model, data) in each_kind(20) {
        let exact = model.bind(&data).unwrap().evaluate(&Ml).unwrap();
        let near = model.neighbors(20).bind(&data).unwrap();
        let near = near.evaluate(&Ml).unwrap();
        assert_relative_eq!(near.value, exact.value, max_relative = 1e-7);
        assert_abs_diff_eq!(near.gradient, exact.gradient, epsilon = 1e-5);
    }
}

/// The log probability of one row's output, from a model that is conditioned on the others.
fn refitted(model: &Model, data: &Data, row: usize) -> f64 {
    let others = Vec::from_iter((0..data.rows()).filter(|&other| other != row));
    let posterior = model.posterior(&data.select(&others)).unwrap();
    let own = data.select(&[row]);
    let mut prediction = posterior.predict(&own.x()).unwrap();
    if let Some(sizes) = own.sizes() {
        prediction = prediction.with_sizes(&sizes).unwrap();
    }
    if own.censoring() == Some(vec![Censoring::Left]) {
        return normal_cdf((LIMIT - prediction.mean()[0]) / prediction.sd()[0]).ln();
    }
    -prediction.diagnostics(&own.y()).unwrap().nlpd
}

/// docs/families.md quotes the gaps that this prints.
#[test]
fn held_out_probabilities_are_close_to_those_of_refits() {
    for (model, data) in each_kind(40) {
        let problem = model.bind(&data).unwrap();
        let tape = krigrad_gp::ad::Tape::new();
        let gp = problem.graph(&tape);
        let held_out = gp.loo().unwrap().log_probability(gp.outputs()).value();
        let refits = Array1::from_shape_fn(40, |row| refitted(&model, &data, row));
        let gaps = held_out - refits;
        let of_mean = gaps.mean().unwrap().abs();
        let largest = gaps.abs().fold(0.0, |most, &gap| gap.max(most));
        println!("{}: {of_mean:.4} {largest:.4}", problem.family().name());
        assert!(of_mean < 0.015 && largest < 0.4);
    }
}
