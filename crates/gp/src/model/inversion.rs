//! The inverse of an increasing function that is known only forwards, for all entries at once.

use krigrad_linalg::Extremes;
use ndarray::Array1;

/// A table of the function has so many even steps over the range on which it is known to increase, and then steps
/// that grow by this factor on each side.
const STEPS: usize = 256;
const GROWTH: f64 = 1.25;
/// A smooth function takes under ten. Halving a bracket towards the end of the domain takes more.
const MOST_STEPS: usize = 150;

/// Two values of y, with the function less its target at each.
#[derive(Clone, Copy)]
struct Bracket {
    ends: [f64; 2],
    excesses: [f64; 2],
    /// The end that moved last.
    moved: usize,
}

impl Bracket {
    fn is_closed(&self) -> bool {
        let [low, high] = self.ends;
        !(high - low > 2.0 * f64::EPSILON * low.abs().max(high.abs()))
    }

    /// Where the chord crosses the target, or the middle if an end has no finite value.
    fn guess(&self) -> f64 {
        let [low, high] = self.ends;
        let [short, over] = self.excesses;
        let on_chord = low + (high - low) * (short / (short - over));
        if low < on_chord && on_chord < high {
            on_chord
        } else {
            low.midpoint(high)
        }
    }

    /// The Illinois form of false position, which halves the weight of an end that stays.
    fn narrow(&mut self, y: f64, excess: f64) {
        if excess == 0.0 {
            self.ends = [y, y];
            return;
        }
        let side = match excess {
            _ if excess.is_nan() => usize::from(self.excesses[1].is_nan()),
            _ => usize::from(excess > 0.0),
        };
        if side == self.moved {
            self.excesses[1 - side] /= 2.0;
        }
        self.ends[side] = y;
        self.excesses[side] = excess;
        self.moved = side;
    }

    /// The end at which the function is defined.
    fn root(&self) -> f64 {
        self.ends[usize::from(!self.excesses[1].is_nan())]
    }
}

/// Pairs of y and the function, for as far as it increases, and then the first one beyond that on each side.
fn table(forward: &impl Fn(&Array1<f64>) -> Array1<f64>, known: Extremes) -> Vec<[f64; 2]> {
    let step = known
        .range()
        .max(f64::EPSILON * known.magnitude())
        .max(1e-300)
        / STEPS as f64;
    let distances = std::iter::successors(Some(step), |distance| Some(distance * GROWTH));
    let distances = Vec::from_iter(distances.take_while(|&distance| distance < 1e20 * step));
    let mut nodes = Vec::from_iter(
        distances
            .iter()
            .rev()
            .map(|distance| known.least - distance),
    );
    nodes.extend(Array1::linspace(known.least, known.greatest, STEPS + 1));
    nodes.extend(distances.iter().map(|distance| known.greatest + distance));
    let values = forward(&Array1::from(nodes.clone()));

    let rises = |place: &usize| values[*place] <= values[place + 1];
    let first = (0..distances.len()).rev().find(|place| !rises(place));
    let last = (distances.len() + STEPS..nodes.len() - 1).find(|place| !rises(place));
    let entry =
        |place: usize| match Some(place) == first || Some(place) == last.map(|last| last + 1) {
            true => [nodes[place], f64::NAN],
            false => [nodes[place], values[place]],
        };
    (first.unwrap_or(0)..=last.map_or(nodes.len() - 1, |last| last + 1))
        .map(entry)
        .collect()
}

/// The y at which `forward` reaches each of `targets`. It increases on the `known` range, and is followed from there.
///
/// A target that it never reaches gives the end of its domain, or an infinity.
pub(super) fn invert(
    forward: impl Fn(&Array1<f64>) -> Array1<f64>,
    targets: &Array1<f64>,
    known: Extremes,
) -> Array1<f64> {
    let table = table(&forward, known);
    let first_bracket = |&target: &f64| {
        let is_short =
            |&[y, value]: &[f64; 2]| value < target || (value.is_nan() && y < known.least);
        let above = table.partition_point(is_short);
        let [low, high] = match above {
            _ if target.is_nan() => [[f64::NAN; 2]; 2],
            0 => [[f64::NEG_INFINITY, target]; 2],
            _ if above == table.len() => [[f64::INFINITY, target]; 2],
            _ => [table[above - 1], table[above]],
        };
        Bracket {
            ends: [low[0], high[0]],
            excesses: [low[1] - target, high[1] - target],
            moved: 2,
        }
    };
    let mut brackets = Vec::from_iter(targets.iter().map(first_bracket));
    let mut open = Vec::from_iter(0..targets.len());
    for _ in 0..MOST_STEPS {
        open.retain(|&place| !brackets[place].is_closed());
        if open.is_empty() {
            break;
        }
        let guesses = Array1::from_iter(open.iter().map(|&place| brackets[place].guess()));
        for ((&place, &y), reached) in open.iter().zip(&guesses).zip(forward(&guesses)) {
            brackets[place].narrow(y, reached - targets[place]);
        }
    }
    brackets.iter().map(Bracket::root).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use ndarray::array;

    #[test]
    fn it_finds_every_digit_inside_the_known_range_and_far_outside() {
        let targets = array![-20.0, -1.5, 0.0, 0.9, 2.0, 30.0];
        let found = invert(|y| y.ln(), &targets, Extremes::of([1.0, 3.0]));
        approx::assert_relative_eq!(found, targets.exp(), max_relative = 1e-13);
    }

    #[test]
    fn it_stops_where_the_function_ends_or_levels_off() {
        let known = Extremes::of([1.0, 2.0]);
        let roots = invert(|y| y.sqrt(), &array![-1.0, 3.0], known);
        approx::assert_abs_diff_eq!(roots, array![0.0, 9.0], epsilon = 1e-12);
        assert_eq!(
            invert(|y| y.mapv(f64::tanh), &array![1.5], known)[0],
            f64::INFINITY
        );
        // It falls again to the left of 0, which must not mislead the search.
        approx::assert_abs_diff_eq!(
            invert(|y| y.pow2(), &array![0.25], known)[0],
            0.5,
            epsilon = 1e-12
        );
    }
}
