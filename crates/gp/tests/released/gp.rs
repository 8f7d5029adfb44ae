//! Every released item of krigrad-gp, used as a program would use it. The numbers are those that the release gave.

use crate::own_code::{Tilted, cosines};
use approx::{assert_abs_diff_eq, assert_relative_eq};
use krigrad_gp::ad::{Scalar, Tape, Vector};
use krigrad_gp::criterion::{
    self, Concentrated, Criterion, Gcv, KFold, Loo, Ml, Penalized, Reml, TwoStep, Unit,
};
use krigrad_gp::kernel::{self, KernelExpr};
use krigrad_gp::ndarray::{Array1, Array2, array};
use krigrad_gp::score::{
    self, Crps, Dss, Formula, Hyvarinen, Interval, Mse, Nlpd, Normal, Quadratic, Quantile,
    ScoringRule, Scrps, Spherical, ThresholdCrps, WeightedSum,
};
use krigrad_gp::{
    Basis, Data, Diagnostics, Error, Evaluation, Fit, FitOptions, Graph, Joint, Loader, Model,
    Noise, Parameter, Parameters, Posterior, Prediction, Problem, Result, Step, Trend, Warning,
    WarningKind, design,
};
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

const ROWS: usize = 20;

fn data() -> Data {
    let x = design::latin_hypercube(ROWS, 2, 0);
    let y = (5.0 * &x.column(0)).sin() + x.column(1) + 0.1 * (900.0 * &x.column(0)).cos();
    Data::new(x, y)
        .unwrap()
        .with_names(["a", "b"], "out")
        .unwrap()
}

fn model() -> Model {
    let kernel = kernel::matern32()
        .with("variance", 1.5)
        .with_each("lengthscale", [0.4, 0.9]);
    Model::new(kernel).set("noise", 0.02)
}

fn problem() -> Problem {
    model().bind(&data()).unwrap()
}

#[test]
fn data_and_designs() {
    let data = data()
        .with_noise(Array1::from_elem(ROWS, 0.1))
        .unwrap()
        .select(&[3, 1]);
    assert_eq!(
        (data.rows(), data.x().dim(), data.y().len()),
        (2, (2, 2), 2)
    );
    assert_eq!(
        (data.input_names()[1].as_str(), data.output_name()),
        ("b", "out")
    );
    assert_eq!(data.noise().unwrap(), array![0.1, 0.1]);
    assert_eq!(data.clone(), data);
    let sums = [
        design::latin_hypercube(5, 2, 1),
        design::maximin(5, 2, 9, 1),
        design::halton(5, 2, 1),
    ];
    assert_released(
        sums.map(|points| points.pow2().sum()),
        [3.444854829, 3.346718007, 2.972062233],
    );
    assert_released(
        design::fold_labels(5, 2, 1)
            .into_iter()
            .map(|label| label as f64),
        [1.0, 0.0, 1.0, 0.0, 0.0],
    );
}

#[track_caller]
fn assert_released<const N: usize>(values: impl IntoIterator<Item = f64>, released: [f64; N]) {
    let values: Vec<f64> = values.into_iter().collect();
    assert_relative_eq!(values[..], released[..], max_relative = 1e-8);
}

#[test]
fn kernels() {
    let kernels: [KernelExpr; 13] = [
        kernel::matern12(),
        kernel::matern32().isotropic(),
        kernel::matern52().tensor(),
        kernel::matern(),
        kernel::gaussian().columns(["b"]),
        kernel::powexp(),
        kernel::rq(),
        kernel::periodic(),
        kernel::linear(),
        kernel::constant() + kernel::linear() * Tilted,
        KernelExpr::new(Tilted),
        Tilted.into(),
        "rq(alpha=2) * (linear + constant)".parse().unwrap(),
    ];
    assert_eq!(
        format!("{0} {0:?}", kernels[1]),
        "matern32(isotropic=true) matern32(isotropic=true)"
    );
    // The parameters that are not given take their starts, which `eval` and `Model::at` show.
    let values = kernels.map(|kernel| {
        Model::new(kernel)
            .bind(&data())
            .unwrap()
            .value(&Ml)
            .unwrap()
    });
    assert_released(
        values,
        [
            0.6361127342,
            0.3026444408,
            0.1677558829,
            0.1843048995,
            27.43237891,
            0.4700695813,
            0.1378577242,
            0.7957289626,
            11.88100552,
            0.2204472049,
            0.2617592732,
            0.2617592732,
            0.08405582968,
        ],
    );
    kernel::check(Tilted, 2).unwrap();
}

struct Absolute;

impl ScoringRule for Absolute {
    fn score<'t>(&self, p: Normal<'t>, y: Vector<'t>) -> Vector<'t> {
        (y - p.mean()).abs()
    }

    fn name(&self) -> String {
        "absolute".into()
    }

    fn unit(&self) -> Unit {
        Unit::Positive
    }
}

fn laplace<'t>(p: Normal<'t>, y: Vector<'t>) -> Vector<'t> {
    Normal::new(p.mean(), p.variance()).standardize(y).abs() + p.sd().ln()
}

#[test]
fn rules() -> Result<()> {
    let rules: [Arc<dyn ScoringRule>; 18] = [
        Arc::new(Crps),
        Arc::new(Dss),
        Arc::new(Hyvarinen),
        Arc::new(Mse),
        Arc::new(Nlpd),
        Arc::new(Quadratic),
        Arc::new(Scrps),
        Arc::new(Spherical),
        Arc::new(Interval::new(0.1)?),
        Arc::new(Quantile::new(0.8)?),
        Arc::new(ThresholdCrps::above(1.0)),
        Arc::new(ThresholdCrps::below(1.0)),
        Arc::new(WeightedSum::new(1.0, Crps).plus(0.5, Absolute)),
        Arc::new("abs(y - mu) / sd".parse::<Formula>()?),
        Arc::new(laplace),
        Arc::new(Absolute),
        Arc::new(score::from_fn(|p, y| p.error(y).powi(4))),
        score::named("crps + 2 * interval")?,
    ];
    assert_eq!(
        (rules[8].name().as_str(), rules[1].unit()),
        ("interval(0.1)", Unit::Nats)
    );
    assert_released(
        rules.map(|rule| problem().value(&Loo::new(rule)).unwrap()),
        [
            0.09784964979,
            -2.088143714,
            -19.17535541,
            0.01700903074,
            -0.1251333238,
            -1.425666894,
            0.2613336255,
            -1.222073966,
            1.092316281,
            0.05461500289,
            0.03969819937,
            0.05815145042,
            0.1566804727,
            0.3670775124,
            -0.7605161941,
            0.1176616458,
            0.0004921040876,
            2.700999907,
        ],
    );
    Ok(())
}

/// Every method of the trait.
struct Doubled;

impl Criterion for Doubled {
    fn value<'t>(&self, gp: &Graph<'t>) -> Result<Scalar<'t>> {
        Ok(2.0 * Reml.value(gp)?)
    }

    fn name(&self) -> String {
        "doubled".into()
    }

    fn unit(&self) -> Unit {
        Unit::Unknown
    }

    fn concentrated<'t>(&self, gp: &Graph<'t>) -> Option<Result<(Scalar<'t>, f64)>> {
        Some(
            Reml.concentrated(gp)?
                .map(|(value, factor)| (2.0 * value, factor)),
        )
    }

    fn held_out_mean<'t>(&self, gp: &Graph<'t>, rule: &dyn ScoringRule) -> Result<Scalar<'t>> {
        Reml.held_out_mean(gp, rule)
    }
}

fn worst_error<'t>(gp: &Graph<'t>) -> Result<Scalar<'t>> {
    Ok(gp.loo()?.error(gp.outputs()).powi(8).mean().pow(0.125))
}

#[test]
fn criteria() {
    let weights = || (0..ROWS).map(|row| row as f64);
    let criteria: [Arc<dyn Criterion>; 12] = [
        Arc::new(Ml),
        Arc::new(Reml),
        Arc::new(Gcv),
        Arc::new(TwoStep),
        Arc::new(Concentrated(Doubled)),
        Arc::new(Loo::new(Crps).weights(weights())),
        Arc::new(KFold::new(Crps, 4, 1).weights(weights())),
        Arc::new(KFold::groups(Crps, (0..ROWS).map(|row| row % 3))),
        Arc::new(Penalized::new(Ml, |gp| gp.parameter("noise"))),
        Arc::new(criterion::from_fn(|gp| {
            Ok(gp.likelihood_terms()?.quadratic)
        })),
        Arc::new(worst_error),
        Arc::new(Doubled),
    ];
    assert_eq!(criteria[6].name(), "4-fold crps");
    assert_released(
        criteria.map(|criterion| problem().value(&criterion).unwrap()),
        [
            0.3308466336,
            0.2204278136,
            0.0179784149,
            0.01700903074,
            -0.1310098236,
            0.1010443012,
            0.1064093806,
            0.1136710139,
            0.3508466336,
            4.974272728,
            0.1695667603,
            0.4408556272,
        ],
    );
}

#[test]
fn problems() -> Result<()> {
    let problem = problem();
    let Evaluation {
        value, gradient, ..
    } = problem.evaluate(&Reml)?;
    assert_released(
        gradient.into_iter().chain([value]),
        [
            0.176574184,
            -0.8655990311,
            -0.2940658645,
            4.289095293,
            0.2204278136,
        ],
    );
    assert_eq!(
        problem.kernel().to_string(),
        "matern32(variance=1.5, lengthscale=[0.4, 0.9])"
    );
    assert_eq!(
        (problem.trend().name(), problem.noise()),
        ("constant", &Noise::default())
    );
    assert_eq!((problem.data().rows(), problem.source_rows()[3]), (ROWS, 3));
    assert_eq!((problem.jitter(), problem.warnings()), (0.0, Vec::new()));

    let moved = problem.with_values(&array![1.0, 0.5, 0.5, 0.1])?;
    let parameters: &Parameters = moved.parameters();
    assert_eq!(
        (parameters["noise"], parameters.get("lengthscale[b]")),
        (0.1, Some(0.5))
    );
    assert_eq!(parameters.values().len(), parameters.iter().len());
    let bounded = model()
        .bound("variance", 1.0, 2.0)
        .fix("variance")
        .bind(&data())?;
    let first: &Parameter = bounded.parameters().iter().next().unwrap();
    assert_eq!(
        (
            first.name(),
            first.value(),
            first.bounds(),
            first.is_fixed()
        ),
        ("variance", 1.5, 1.0..=2.0, true)
    );
    Ok(())
}

#[test]
fn graphs() -> Result<()> {
    // The graph is declared first, so it is dropped after its tape.
    let gp: Graph;
    let tape = Tape::new();
    let theta = tape.var(array![1.0, 0.5, 0.5, 0.1]);
    let x = tape.var(data().x());
    let y = tape.var(data().y());
    gp = problem()
        .graph(&tape)
        .with_theta(theta)
        .with_inputs(x)
        .with_outputs(y);
    let new = gp.tape().constant(array![[0.3, 0.3], [0.6, 0.1]]);
    let labels: Vec<usize> = (0..gp.problem().data().rows()).map(|row| row % 4).collect();
    let sums = [
        gp.theta().sum() + gp.inputs().sum() + gp.basis().sum(),
        gp.covariance().sum(),
        gp.prior_covariance(new, x).sum(),
        gp.k_fold(&labels)?.variance().sum(),
        gp.predict_latent(new)?.mean().sum(),
        gp.posterior_covariance(new)?.sum(),
    ];
    assert_released(
        sums.map(Scalar::value),
        [
            42.23032399,
            202.9616096,
            20.5952024,
            5.031728276,
            1.503116619,
            0.190234895,
        ],
    );
    Ok(())
}

#[test]
fn trends_and_noises() -> Result<()> {
    let Trend::Basis(basis) = cosines() else {
        panic!("`Trend::basis` makes a basis")
    };
    let basis: Basis = basis.clone();
    let known = data().with_noise(Array1::linspace(0.01, 0.1, ROWS))?;
    let plain = || Model::new(kernel::matern32());
    let fits = [
        model().trend(Trend::Zero).at(&data(), Ml)?,
        model().trend(Trend::default()).at(&data(), Ml)?,
        model().trend(Trend::Linear).at(&data(), Ml)?,
        model().trend("quadratic".parse()?).at(&data(), Ml)?,
        model().trend(Trend::Basis(basis)).at(&data(), Ml)?,
        model()
            .trend(Trend::Constant)
            .trend_prior(array![1.0], array![[0.5]])
            .at(&data(), Ml)?,
        plain().noise(Noise::None).max_jitter(0.0).at(&data(), Ml)?,
        plain().noise(Noise::Fixed(0.1)).at(&data(), Ml)?,
        plain().noise(Noise::Estimate).at(&data(), Ml)?,
        plain().noise(Noise::PerRow).at(&known, Ml)?,
    ];
    assert_released(
        fits.map(|fit| fit.value()),
        [
            0.3363764322,
            0.3308466336,
            0.3043302883,
            0.2739061552,
            0.2928961152,
            0.35320152,
            0.2698338845,
            0.5856331285,
            0.3044560392,
            0.4789548402,
        ],
    );
    Ok(())
}

#[test]
fn fits() -> Result<()> {
    let steps = AtomicUsize::new(0);
    let count = |step: &Step| {
        let Step {
            start,
            iteration,
            value,
            parameters,
            ..
        } = step.clone();
        assert!(start < 9 && iteration > 0 && value.is_finite() && parameters["noise"] > 0.0);
        steps.fetch_add(1, Ordering::Relaxed);
        ControlFlow::Continue(())
    };
    let options = FitOptions::default()
        .restarts(1)
        .seed(3)
        .calibrate(false)
        .max_iterations(200)
        .tolerance(1e-9);
    let searched = model().fit_with(&data(), Reml, &options.on_step(count))?;
    let mut fit: Fit = model().fit(&data(), Reml)?;
    assert_abs_diff_eq!(searched.value(), fit.value(), epsilon = 1e-5);
    assert!(fit.value() < problem().value(&Reml)?);
    assert!(steps.into_inner() >= searched.trace().len() && fit.evaluations() > fit.trace().len());
    assert_eq!(
        (fit.criterion(), fit.parameters()),
        ("reml", fit.problem().parameters())
    );
    let _: FitOptions = FitOptions::new();

    let folder = tempfile::tempdir()?;
    let path = folder.path().join("model.json");
    fit.metadata_mut().insert("run".into(), "7".into());
    fit.save(&path)?;
    assert_eq!(Fit::load(&path)?.metadata(), fit.metadata());
    let loader = Loader::default()
        .kernel(Tilted)
        .basis(cosines())
        .max_rows(ROWS);
    assert_eq!(
        loader.load(path)?.to_json(),
        Loader::new().parse(&fit.to_json())?.to_json()
    );
    Ok(())
}

#[test]
fn posteriors() -> Result<()> {
    let new = array![[0.3, 0.3], [0.6, 0.1]];
    let mut posterior: Posterior = model().posterior(&data())?;
    let prediction: Prediction = posterior.predict(&new)?;
    let (lower, upper) = prediction.interval(0.9)?;
    let joint: Joint = posterior.joint(&new)?;
    let tape = Tape::new();
    let labels: Vec<usize> = (0..ROWS).map(|row| row % 4).collect();
    let sums = [
        prediction.mean().sum() + prediction.variance().sum() + prediction.sd().sum(),
        (upper - lower).sum(),
        problem()
            .posterior()?
            .predict_latent(&new.view())?
            .sd()
            .sum(),
        posterior.latent_graph(tape.var(&new))?.sd().sum().value(),
        joint.mean().sum() + joint.covariance().sum(),
        joint.draws(2, 1)?.sum(),
        posterior.joint_latent(&new)?.covariance().sum(),
        model().prior(&new)?.covariance().sum(),
        posterior.loo()?.sd().sum(),
        posterior.k_fold(&labels)?.sd().sum(),
    ];
    assert_released(
        sums,
        [
            2.422760916,
            2.053098292,
            0.5562388907,
            0.5562388907,
            1.777913792,
            2.422144609,
            0.1341848801,
            4.822543457,
            6.640811458,
            7.216320192,
        ],
    );

    let diagnostics = posterior.diagnostics()?;
    let Diagnostics {
        rmse,
        q2,
        crps,
        nlpd,
        pva,
        ref standardized,
        ..
    } = diagnostics;
    let scores = [
        rmse,
        q2.unwrap(),
        crps,
        nlpd,
        pva,
        standardized[0],
        diagnostics.coverage(0.5),
        diagnostics.pit()[0],
    ];
    assert_released(
        scores,
        [
            0.1304186748,
            0.9735365245,
            0.09784964979,
            -0.1251333238,
            1.78949983,
            -0.3347415683,
            0.9,
            0.3689100208,
        ],
    );
    assert_eq!(
        Prediction::new(array![1.0], array![1.0])?
            .diagnostics(&array![3.0])?
            .rmse,
        2.0
    );

    posterior.observe(&Data::new(new, array![1.0, 0.0])?)?;
    assert_eq!(posterior.clone().problem().data().rows(), ROWS + 2);
    Ok(())
}

#[test]
fn warnings() -> Result<()> {
    let twice = data().select(&[0, 1, 2, 0]);
    let fit = Model::new(kernel::matern32())
        .noise(Noise::None)
        .at(&twice, Ml)?;
    let warning: Warning = fit.warnings()[0].clone();
    assert!(warning == fit.warnings()[0] && warning.to_string().contains("repeat"));
    assert_eq!(warning.kind(), WarningKind::RepeatedRows);
    use WarningKind::*;
    let kinds = [
        ConstantInput,
        ConstantOutput,
        RepeatedRows,
        Jitter,
        AtBound,
        NotConverged,
        Coverage,
        NotCalibrated,
    ];
    let names = concat!(
        r#"["constant_input","constant_output","repeated_rows","jitter","#,
        r#""at_bound","not_converged","coverage","not_calibrated"]"#
    );
    assert_eq!(serde_json::to_string(&kinds).unwrap(), names);
    Ok(())
}

/// Which mistake gives which error is part of the interface.
#[test]
fn errors() {
    let nan = Data::new(array![[f64::NAN]], array![1.0]).unwrap_err();
    assert!(
        matches!(nan, Error::NotFinite { what, row: 0, value, .. } if what.contains("x1") && value.is_nan())
    );
    let short = Data::new(array![[0.0]], array![1.0, 2.0]).unwrap_err();
    assert!(
        matches!(short, Error::LengthMismatch { what, expected: 1, found: 2, .. } if what.contains("outputs"))
    );
    let few = model()
        .trend(Trend::Quadratic)
        .fit(&data().select(&[0, 1, 2]), Ml)
        .unwrap_err();
    assert!(matches!(
        few,
        Error::TooFewRows {
            rows: 3,
            needed: 8,
            trend_terms: 6,
            ..
        }
    ));
    let json = model().at(&data(), Ml).unwrap().to_json();
    assert!(matches!(
        Loader::new().max_rows(5).parse(&json),
        Err(Error::TooManyRows {
            rows: ROWS,
            limit: 5,
            ..
        })
    ));

    let exact = Model::new(kernel::constant())
        .noise(Noise::None)
        .max_jitter(0.0);
    let clash = exact.bind(&Data::new(array![[0.0], [0.0]], array![1.0, 2.0]).unwrap());
    assert!(matches!(
        clash,
        Err(Error::ConflictingRows {
            first: 0,
            second: 1,
            ..
        })
    ));
    assert!(matches!(
        exact.at(&data(), Ml),
        Err(Error::NotPositiveDefinite { row: 1, .. })
    ));
    let lone = Data::new(array![[0.0], [0.0], [1.0]], array![1.0, 2.0, 0.0]).unwrap();
    let needed = Model::new(kernel::rq())
        .trend(Trend::Linear)
        .at(&lone, Loo::new(Crps));
    assert!(matches!(needed, Err(Error::TrendNeedsRow { row: 2, .. })));
    let _names_a_term =
        |error: Error| matches!(error, Error::CollinearTrend { term, .. } if term == "x1");

    let undefined = problem().value(&Loo::new(score::from_fn(|p, _| (-p.sd()).ln())));
    assert!(matches!(undefined, Err(Error::NonFiniteCriterion(cause)) if cause.op == "ln"));
    let singular = problem().value(&criterion::from_fn(|gp| {
        Ok((-gp.covariance()).cholesky()?.log_det())
    }));
    assert!(matches!(singular, Err(Error::Op(_))));
    let Err(Error::Syntax {
        message,
        text,
        position,
        ..
    }) = "y +".parse::<Formula>()
    else {
        panic!("it parsed")
    };
    assert!(message.contains("expected") && text == "y +" && position == 3);
    let _names_a_test = |error: Error| matches!(error, Error::BadKernel { property: "symmetry", evidence, .. } if evidence.is_empty());

    let invalid = [
        model().fix("nu").bind(&data()).err(),
        model().set("variance", -1.0).bind(&data()).err(),
        model().bound("variance", 2.0, 1.0).bind(&data()).err(),
        Model::new(kernel::rq().columns(["c"])).bind(&data()).err(),
        data().with_noise(-Array1::ones(ROWS)).err(),
        "cubic".parse::<Trend>().err(),
        Quantile::new(2.0).err(),
    ];
    assert!(
        invalid
            .iter()
            .all(|error| matches!(error, Some(Error::Invalid(_)))),
        "{invalid:?}"
    );
    assert!(matches!(Loader::new().parse("{}"), Err(Error::BadFile(_))));
    let later = Loader::new().parse(r#"{"format": "krigrad-model", "version": 99}"#);
    assert!(matches!(later, Err(Error::NewerFile(99))));
    assert!(matches!(Fit::load("absent.json"), Err(Error::Io(_))));
    assert!(model().prior(&Array2::zeros((0, 2))).is_err());
}

#[test]
fn what_crosses_threads() {
    fn shared<T: Send + Sync + 'static>() {}
    fn comparable<T: Clone + std::fmt::Debug + Eq>() {}
    shared::<(
        Data,
        Model,
        Problem,
        Posterior,
        Fit,
        Loader,
        KernelExpr,
        Loo,
        KFold,
        Formula,
        Error,
    )>();
    comparable::<(Warning, WarningKind, Unit)>();
    let fit = std::thread::spawn(|| model().at(&data(), Ml))
        .join()
        .unwrap();
    assert_eq!(fit.unwrap().evaluations(), 1);
}
