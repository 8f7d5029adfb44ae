//! Moves design points down the gradient of the integrated posterior variance.

use krigrad_examples::chart::{BLUE, Chart, Mark, ORANGE};
use krigrad_examples::{Outcome, claim, save_charts, uniform};
use krigrad_gp::ad::{Matrix, Scalar, Tape};
use krigrad_gp::ndarray::{Array1, Array2};
use krigrad_gp::{Data, Model, Noise, Problem, Result, design, kernel, minimize};

const POINTS: usize = 16;

/// The mean posterior variance at `nodes`, had the problem's rows been at `x`.
fn integrated_variance<'t>(
    problem: &Problem,
    nodes: &Array2<f64>,
    x: Matrix<'t>,
) -> Result<Scalar<'t>> {
    let gp = problem.graph(x.tape()).with_inputs(x);
    Ok(gp
        .predict_latent(x.tape().constant(nodes))?
        .variance()
        .mean())
}

fn main() -> Outcome {
    let start = uniform(POINTS, 2, 0);
    let nodes = design::halton(1000, 2, 0);
    let model = Model::new(
        kernel::matern52()
            .with("variance", 1.0)
            .with("lengthscale", 0.3),
    )
    .noise(Noise::None);
    // The variance does not depend on the outputs.
    let problem = model.bind(&Data::new(start.clone(), Array1::zeros(POINTS))?)?;
    let minimum = minimize(&start.flatten(), &vec![0.0..=1.0; start.len()], |entries| {
        integrated_variance(&problem, &nodes, entries.reshape(start.dim()))
    })?;
    let moved = minimum.point.into_shape_with_order(start.dim())?;

    let points = |design: &Array2<f64>| {
        design
            .rows()
            .into_iter()
            .map(|row| (row[0], row[1]))
            .collect::<Vec<_>>()
    };
    let chart = Chart::new("Descending the integrated variance", "x1", "x2")
        .add(
            Mark::Segments,
            BLUE,
            "",
            points(&start)
                .into_iter()
                .zip(points(&moved))
                .flat_map(|(from, to)| [from, to]),
        )
        .add(Mark::Dots, ORANGE, "random start", points(&start))
        .add(Mark::Dots, BLUE, "after descent", points(&moved));
    save_charts("design_points", &[chart], 1)?;
    let tape = Tape::new();
    let before = integrated_variance(&problem, &nodes, tape.constant(&start))?.value();
    let maximin = integrated_variance(
        &problem,
        &nodes,
        tape.constant(design::maximin(POINTS, 2, 1000, 0)),
    )?
    .value();
    let after = minimum.value;
    claim(
        after < maximin,
        format!(
            "the variance falls from {before:.4} to {after:.4}; a maximin design has {maximin:.4}"
        ),
    )
}
