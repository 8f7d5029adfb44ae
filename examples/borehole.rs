//! Writes the example table: the flow of water through a borehole, in m³ a year, at 80 space-filling points.
//!
//! `cargo run --release --example borehole > examples/data/borehole.csv`

use krigrad_gp::design;

const INPUTS: [(&str, f64, f64); 8] = [
    ("rw", 0.05, 0.15),
    ("r", 100.0, 50_000.0),
    ("Tu", 63_070.0, 115_600.0),
    ("Hu", 990.0, 1110.0),
    ("Tl", 63.1, 116.0),
    ("Hl", 700.0, 820.0),
    ("L", 1120.0, 1680.0),
    ("Kw", 9855.0, 12_045.0),
];

fn flow([rw, r, tu, hu, tl, hl, l, kw]: [f64; 8]) -> f64 {
    let log = (r / rw).ln();
    std::f64::consts::TAU * tu * (hu - hl)
        / (log * (1.0 + 2.0 * l * tu / (log * rw * rw * kw) + tu / tl))
}

fn main() {
    println!("{},flow", INPUTS.map(|(name, ..)| name).join(","));
    for unit in design::maximin(80, 8, 1000, 0).rows() {
        // Rounded first, so that the flow belongs to the inputs as they are printed.
        let x = std::array::from_fn(|j| {
            let (_, low, high) = INPUTS[j];
            (1e4 * (low + unit[j] * (high - low))).round() / 1e4
        });
        println!(
            "{},{:.6}",
            x.map(|value| value.to_string()).join(","),
            flow(x)
        );
    }
}
