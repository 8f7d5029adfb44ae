//! What was learnt of the errors' shape, in words.

use super::layout::{Rows, labelled};
use krigrad_gp::internal::Tails;
use krigrad_report::rounded;

/// A weight or a skew within this of a normal distribution's is not named.
const SLIGHT: f64 = 0.05;

pub(super) fn rows(tails: &Tails) -> Rows {
    let mut rows = Vec::new();
    if (tails.scale, tails.weight, tails.skew) != (1.0, 1.0, 0.0) {
        let mut traits = Vec::new();
        if (tails.weight - 1.0).abs() > SLIGHT {
            let word = if tails.weight > 1.0 {
                "heavier"
            } else {
                "lighter"
            };
            traits.push(format!("{word} tails than normal ones"));
        }
        if tails.skew.abs() > SLIGHT {
            let word = if tails.skew > 0.0 { "upper" } else { "lower" };
            traits.push(format!("a longer {word} tail"));
        }
        let middle = tails.scale * tails.weight * tails.skew.cosh();
        traits.push(format!("{middle:.2} times the width in the middle"));
        rows.push(labelled(
            "errors",
            format!("shaped as the held-out ones: {}", traits.join(", ")),
        ));
    }
    let limits = [
        ("floor", "below", tails.floor),
        ("ceiling", "above", tails.ceiling),
    ];
    for (name, side, limit) in limits {
        let sentence = |limit: f64| {
            format!(
                "nothing is predicted {side} {}, where the outputs pile up or break off",
                rounded(limit)
            )
        };
        rows.extend(limit.map(|limit| labelled(name, sentence(limit))));
    }
    rows
}
