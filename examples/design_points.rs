//! Moves design points down the gradient of the integrated posterior variance.

use krigrad_examples::chart::{BLUE, Chart, Mark, ORANGE};
use krigrad_examples::{Outcome, claim, save_charts, uniform};
use krigrad_gp::ad::Tape;
use krigrad_gp::ndarray::{Array1, Array2};
use krigrad_gp::{Data, Model, Noise, design, kernel};

const POINTS: usize = 16;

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
    let integrated_variance = |design: &Array2<f64>| {
        let tape = Tape::new();
        let x = tape.var(design);
        let value = problem
            .graph(&tape)
            .with_inputs(x)
            .predict_latent(tape.constant(&nodes))?
            .variance()
            .mean();
        Outcome::Ok((value.value(), value.backward().wrt(x)))
    };

    let mut moved = start.clone();
    for _ in 0..300 {
        let (_, gradient) = integrated_variance(&moved)?;
        moved = (moved - gradient).clamp(0.0, 1.0);
    }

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
    let (before, _) = integrated_variance(&start)?;
    let (maximin, _) = integrated_variance(&design::maximin(POINTS, 2, 1000, 0))?;
    let (after, _) = integrated_variance(&moved)?;
    claim(
        after < maximin,
        format!(
            "the variance falls from {before:.4} to {after:.4}; a maximin design has {maximin:.4}"
        ),
    )
}
