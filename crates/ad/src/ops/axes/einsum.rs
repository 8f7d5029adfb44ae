//! Sums of products over named axes, as a series of batched matrix products from left to right.

use crate::{Array, Error};

/// An array with a name for each axis.
#[derive(Clone)]
struct Named<'t> {
    array: Array<'t>,
    names: Vec<char>,
}

impl<'t> Named<'t> {
    fn axis(&self, name: char) -> Option<usize> {
        self.names.iter().position(|&own| own == name)
    }

    fn lengths(&self, names: &[char]) -> Vec<usize> {
        let shape = self.array.shape();
        names
            .iter()
            .map(|&name| self.axis(name).map_or(1, |axis| shape[axis]))
            .collect()
    }

    /// With the diagonal in place of any two axes of one name.
    fn without_repeats(mut self) -> Self {
        let repeat =
            |names: &[char]| (0..names.len()).find(|&axis| names[..axis].contains(&names[axis]));
        while let Some(second) = repeat(&self.names) {
            let name = self.names.remove(second);
            let first = self.axis(name).expect("the name is repeated");
            self.names.remove(first);
            self.names.push(name);
            self.array = self.array.diagonal(first, second);
        }
        self
    }

    /// Summed along the axes that are not `needed`.
    fn summed(mut self, needed: &[char]) -> Self {
        let idle = Vec::from_iter(
            (0..self.names.len()).filter(|&axis| !needed.contains(&self.names[axis])),
        );
        if !idle.is_empty() {
            self.array = self.array.sum_axes(&idle);
        }
        self.names.retain(|name| needed.contains(name));
        self
    }

    /// With its axes in the order of `names`, and one of length 1 for each name that it lacks.
    fn arranged(&self, names: &[char]) -> Array<'t> {
        let order = Vec::from_iter(names.iter().filter_map(|&name| self.axis(name)));
        self.array
            .permuted_axes(&order)
            .with_shape(&self.lengths(names))
    }

    /// The product, summed along the shared axes that are not `needed`.
    fn times(self, other: Self, needed: &[char]) -> Self {
        let left = self.summed(&[needed, &other.names].concat());
        let right = other.summed(&[needed, &left.names].concat());
        let (shared, rows): (Vec<char>, Vec<char>) = left
            .names
            .iter()
            .partition(|name| right.names.contains(name));
        let (batch, inner): (Vec<char>, Vec<char>) =
            shared.iter().partition(|name| needed.contains(name));
        let columns = Vec::from_iter(
            right
                .names
                .iter()
                .copied()
                .filter(|name| !shared.contains(name)),
        );
        let names = [&batch[..], &rows, &columns].concat();
        if inner.is_empty() {
            let array = left.arranged(&names) * right.arranged(&names);
            return Self { array, names };
        }
        let stacked = |named: &Self, groups: [&[char]; 3]| {
            let shape = groups.map(|group| named.lengths(group).iter().product());
            named.arranged(&groups.concat()).with_shape(&shape)
        };
        let products = stacked(&left, [&batch, &rows, &inner])
            .matmul(stacked(&right, [&batch, &inner, &columns]));
        let shape = [
            left.lengths(&batch),
            left.lengths(&rows),
            right.lengths(&columns),
        ]
        .concat();
        Self {
            array: products.with_shape(&shape),
            names,
        }
    }
}

/// Each operand with its names, stretched where it has a length of 1 and another has more.
fn named<'t>(subscripts: &str, operands: &[Array<'t>]) -> Option<Vec<Named<'t>>> {
    let lists: Vec<Vec<char>> = subscripts
        .split(',')
        .map(|list| list.trim().chars().collect())
        .collect();
    if lists.len() != operands.len() {
        return None;
    }
    let mut lengths = std::collections::BTreeMap::new();
    for (names, operand) in lists.iter().zip(operands) {
        if names.len() != operand.ndim() {
            return None;
        }
        for (&name, len) in names.iter().zip(operand.shape()) {
            let known = lengths.entry(name).or_insert(len);
            *known = Array::common_shape(&[*known], &[len])?[0];
        }
    }
    let stretched = |(names, operand): (Vec<char>, &Array<'t>)| {
        let array = operand.broadcast_to(&Vec::from_iter(names.iter().map(|name| lengths[name])));
        Named { array, names }.without_repeats()
    };
    Some(lists.into_iter().zip(operands).map(stretched).collect())
}

impl<'t> Array<'t> {
    /// Einstein's summation, as in NumPy, with the result's axes named after `->`. Any character names an axis.
    ///
    /// It is an error if the names do not suit the shapes.
    ///
    /// ```
    /// use krigrad_ad::{Array, Tape, ndarray::array};
    ///
    /// let tape = Tape::new();
    /// let points = tape.var(array![[1.0, 2.0], [3.0, 0.0]]).array();
    /// let metric = tape.constant(array![[2.0, 0.0], [0.0, 1.0]]).array();
    /// let squares = Array::einsum("ni,ij,nj->n", &[points, metric, points])?;
    /// assert_eq!(squares.value(), array![6.0, 18.0].into_dyn());
    /// # Ok::<(), krigrad_ad::Error>(())
    /// ```
    pub fn einsum(subscripts: &str, operands: &[Self]) -> Result<Self, Error> {
        let unsuited = || {
            let shapes = Vec::from_iter(operands.iter().map(|operand| operand.shape()));
            Error::Other(format!(
                "the subscripts `{subscripts}` do not suit the shapes {shapes:?}"
            ))
        };
        let (of_operands, of_result) = subscripts.split_once("->").ok_or_else(unsuited)?;
        let mut factors = named(of_operands, operands)
            .ok_or_else(unsuited)?
            .into_iter();
        let wanted: Vec<char> = of_result.trim().chars().collect();

        let mut product = factors.next().ok_or_else(unsuited)?;
        while let Some(factor) = factors.next() {
            let mut needed = wanted.clone();
            needed.extend(factors.as_slice().iter().flat_map(|later| &later.names));
            product = product.times(factor, &needed);
        }
        let result = product.summed(&wanted);
        if result.names.len() != wanted.len() {
            return Err(unsuited());
        }
        Ok(result.arranged(&wanted))
    }
}
