//! A kernel as the user writes it: with options and values, alone or in sums and products.

use super::Kernel;
use super::tree::Tree;
use crate::program::Program;
use std::sync::Arc;

/// One kernel with its options, before it has seen data.
#[derive(Clone)]
pub(super) struct Leaf {
    pub kernel: Arc<dyn Kernel>,
    pub author: Author,
    /// What the kernel replays, if it is a recorded one.
    pub program: Option<Arc<Program>>,
    /// The values that the user gave, by the parameter's name.
    pub values: Vec<(String, Values)>,
    /// None leaves it to the values: a single number is shared by all inputs.
    pub isotropic: Option<bool>,
    pub tensor: bool,
    pub additive: bool,
    pub scaled: bool,
    pub unskewed: bool,
    pub ranks: bool,
    pub whitened: bool,
    pub warp: bool,
    pub rotate: bool,
    pub exchangeable: bool,
    pub dummies: bool,
    pub columns: Option<Vec<String>>,
}

/// A model file can hold only the name of a user's kernel.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Author {
    BuiltIn,
    User,
}

#[derive(Clone)]
pub(super) enum Values {
    One(f64),
    Each(Vec<f64>),
}

impl Leaf {
    pub(super) fn new(kernel: Arc<dyn Kernel>, author: Author) -> Self {
        Self {
            kernel,
            author,
            program: None,
            values: Vec::new(),
            isotropic: None,
            tensor: false,
            additive: false,
            scaled: false,
            unskewed: false,
            ranks: false,
            whitened: false,

            warp: false,
            rotate: false,
            exchangeable: false,
            dummies: false,
            columns: None,
        }
    }

    /// The options that are on or off, by their names in text.
    pub(super) fn switches(&mut self) -> [(&'static str, &mut bool); 10] {
        [
            ("tensor", &mut self.tensor),
            ("additive", &mut self.additive),
            ("scaled", &mut self.scaled),
            ("unskewed", &mut self.unskewed),
            ("ranks", &mut self.ranks),
            ("whitened", &mut self.whitened),
            ("warp", &mut self.warp),
            ("rotate", &mut self.rotate),
            ("exchangeable", &mut self.exchangeable),
            ("dummies", &mut self.dummies),
        ]
    }

    /// Whether it sees its numeric inputs through a map that the data decide.
    pub(super) fn is_prepared(&self) -> bool {
        self.unskewed || self.ranks || self.whitened
    }

    pub(super) fn values_of(&self, parameter: &str) -> Option<&Values> {
        let (_, values) = self.values.iter().find(|(name, _)| name == parameter)?;
        Some(values)
    }
}

/// A kernel with its options and values, or a sum or product of them. It parses from text and prints as text.
///
/// An option set on a sum or product applies to each kernel in it. Mistakes are reported when the model meets data.
#[derive(Clone)]
#[must_use]
pub struct KernelExpr(pub(super) Tree<Leaf>);

impl KernelExpr {
    /// Wraps your own kernel, so that it takes options and joins others.
    pub fn new(kernel: impl Kernel) -> Self {
        Self(Tree::Leaf(Leaf::new(Arc::new(kernel), Author::User)))
    }

    fn change_leaves(self, change: impl Fn(&mut Leaf)) -> Self {
        Self(self.0.map(|leaf| {
            let mut leaf = leaf.clone();
            change(&mut leaf);
            leaf
        }))
    }

    /// The names of the user's own kernels in it.
    pub(crate) fn user_kernels(&self) -> Vec<String> {
        let by_user = self
            .0
            .leaves()
            .into_iter()
            .filter(|leaf| leaf.author == Author::User);
        by_user.map(|leaf| leaf.kernel.name().into()).collect()
    }

    /// Whether any kernel in it is additive, warped or rotated, or has an option for categories.
    pub(crate) fn reshapes_inputs(&self) -> bool {
        let reshapes = |leaf: &&Leaf| {
            leaf.additive || leaf.warp || leaf.rotate || leaf.exchangeable || leaf.dummies
        };
        self.0.leaves().iter().any(reshapes)
    }

    /// Whether any kernel in it is unskewed, ranked or whitened.
    pub(crate) fn prepares_inputs(&self) -> bool {
        self.0.leaves().iter().any(|leaf| leaf.is_prepared())
    }

    fn with_values(self, name: &str, value: Values) -> Self {
        self.change_leaves(|leaf| {
            leaf.values.retain(|(earlier, _)| earlier != name);
            leaf.values.push((name.into(), value.clone()));
        })
    }

    /// A parameter's value, which a fit takes as its start. A single `lengthscale` makes the kernel isotropic.
    pub fn with(self, name: &str, value: f64) -> Self {
        self.with_values(name, Values::One(value))
    }

    /// A value for each input.
    pub fn with_each(self, name: &str, values: impl IntoIterator<Item = f64>) -> Self {
        self.with_values(name, Values::Each(values.into_iter().collect()))
    }

    /// One length scale for all inputs.
    pub fn isotropic(self) -> Self {
        self.change_leaves(|leaf| leaf.isotropic = Some(true))
    }

    /// The product of the kernel's one-dimensional versions, in place of its radial form.
    pub fn tensor(self) -> Self {
        self.change_leaves(|leaf| leaf.tensor = true)
    }

    /// The sum of the kernel's one-dimensional versions, in place of its radial form. A category adds an offset for each
    /// level.
    pub fn additive(self) -> Self {
        self.change_leaves(|leaf| leaf.additive = true)
    }

    /// Learns a monotone warp of each input, from a straight line to a logarithm. Its parameters are `bend`.
    ///
    /// ```
    /// use krigrad_gp::{Data, Model, criterion::Reml, design, kernel};
    ///
    /// let decades = 4.0 * design::latin_hypercube(40, 1, 0);
    /// let data = Data::new(decades.mapv(|u| 10f64.powf(u)), (3.0 * &decades.column(0)).sin())?;
    /// let fit = Model::new(kernel::matern52().warp()).fit(&data, Reml)?;
    /// assert!(fit.parameters()["bend[x1]"] > 8.0);
    /// # Ok::<(), krigrad_gp::Error>(())
    /// ```
    pub fn warp(self) -> Self {
        self.change_leaves(|leaf| leaf.warp = true)
    }

    /// Takes the logarithm of each input that has a long upper tail, after a shift that leaves it without skew.
    ///
    /// Unlike [`warp`](Self::warp) it has no parameters, so it needs few rows. The inputs then run from −1 to 1.
    ///
    /// ```
    /// use krigrad_gp::{Data, Model, criterion::Reml, design, kernel};
    ///
    /// let decades = 4.0 * design::latin_hypercube(40, 1, 0);
    /// let data = Data::new(decades.mapv(|u| 10f64.powf(u)), (3.0 * &decades.column(0)).sin())?;
    /// let error = |kernel| Ok::<_, krigrad_gp::Error>(Model::new(kernel).fit(&data, Reml)?.posterior().diagnostics()?.rmse);
    /// assert!(error(kernel::matern52().unskewed())? < 0.1 * error(kernel::matern52())?);
    /// # Ok::<(), krigrad_gp::Error>(())
    /// ```
    pub fn unskewed(self) -> Self {
        self.change_leaves(|leaf| leaf.unskewed = true)
    }

    /// Replaces each input by its rank among the data, from −1 to 1.
    pub fn ranks(self) -> Self {
        self.change_leaves(|leaf| leaf.ranks = true)
    }

    /// Replaces the inputs by their principal components `pc1`, `pc2`, …, all with the same variance. Small differences
    /// between inputs that move together then count.
    pub fn whitened(self) -> Self {
        self.change_leaves(|leaf| leaf.whitened = true)
    }

    /// Learns the axes that the length scales lie along. Its parameters are `angle`, one for each pair of inputs.
    pub fn rotate(self) -> Self {
        self.change_leaves(|leaf| leaf.rotate = true)
    }

    /// Takes all the levels of a category to be equally alike, as it does anyway where there are more than 8.
    pub fn exchangeable(self) -> Self {
        self.change_leaves(|leaf| leaf.exchangeable = true)
    }

    /// Makes each level of a category of up to 8 an input of 0 or 1, with a length scale of its own. That suits levels
    /// of which some are alike and others stand apart.
    pub fn dummies(self) -> Self {
        self.change_leaves(|leaf| leaf.dummies = true)
    }

    /// Centres and scales each input first, so that the data run from −1 to 1.
    ///
    /// It is for [`linear`](super::linear), and for an [`isotropic`](Self::isotropic) kernel on inputs in different
    /// units: neither has a length scale to absorb each unit. A kernel with a period refuses it.
    pub fn scaled(self) -> Self {
        self.change_leaves(|leaf| leaf.scaled = true)
    }

    /// The inputs that the kernel reads, by name. By default it reads all.
    pub fn columns(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        let names: Vec<String> = names.into_iter().map(Into::into).collect();
        self.change_leaves(|leaf| leaf.columns = Some(names.clone()))
    }
}

impl<K: Kernel> From<K> for KernelExpr {
    fn from(kernel: K) -> Self {
        Self::new(kernel)
    }
}

macro_rules! join {
    ($trait:ident $method:ident $variant:ident) => {
        impl<K: Into<KernelExpr>> std::ops::$trait<K> for KernelExpr {
            type Output = Self;

            fn $method(self, other: K) -> Self {
                let parts = |tree| match tree {
                    Tree::$variant(parts) => parts,
                    single => vec![single],
                };
                let mut joined = parts(self.0);
                joined.extend(parts(other.into().0));
                Self(Tree::$variant(joined))
            }
        }
    };
}
join!(Add add Sum);
join!(Mul mul Product);
