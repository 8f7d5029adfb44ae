use super::Kernel;
use std::sync::Arc;

/// Sums and products over some kind of leaf.
#[derive(Clone)]
pub(super) enum Tree<L> {
    Leaf(L),
    Sum(Vec<Self>),
    Product(Vec<Self>),
}

impl<L> Tree<L> {
    /// From left to right.
    pub(super) fn leaves(&self) -> Vec<&L> {
        match self {
            Self::Leaf(leaf) => vec![leaf],
            Self::Sum(parts) | Self::Product(parts) => {
                parts.iter().flat_map(Self::leaves).collect()
            }
        }
    }

    pub(super) fn try_map<M, E>(
        &self,
        f: &mut impl FnMut(&L) -> Result<M, E>,
    ) -> Result<Tree<M>, E> {
        Ok(match self {
            Self::Leaf(leaf) => Tree::Leaf(f(leaf)?),
            Self::Sum(parts) => Tree::Sum(
                parts
                    .iter()
                    .map(|part| part.try_map(f))
                    .collect::<Result<_, _>>()?,
            ),
            Self::Product(parts) => Tree::Product(
                parts
                    .iter()
                    .map(|part| part.try_map(f))
                    .collect::<Result<_, _>>()?,
            ),
        })
    }

    pub(super) fn map<M>(&self, mut f: impl FnMut(&L) -> M) -> Tree<M> {
        let Ok(tree) = self.try_map(&mut |leaf| Ok::<_, std::convert::Infallible>(f(leaf)));
        tree
    }
}

/// One kernel with its options, before it has seen data.
#[derive(Clone)]
pub(super) struct Leaf {
    pub kernel: Arc<dyn Kernel>,
    pub built_in: bool,
    pub given: Vec<(String, Given)>,
    /// None leaves it to the values: a single number is shared by all inputs.
    pub isotropic: Option<bool>,
    pub tensor: bool,
    pub columns: Option<Vec<String>>,
}

#[derive(Clone)]
pub(super) enum Given {
    One(f64),
    Each(Vec<f64>),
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
        Self::leaf(Arc::new(kernel), false)
    }

    pub(super) fn leaf(kernel: Arc<dyn Kernel>, built_in: bool) -> Self {
        Self(Tree::Leaf(Leaf {
            kernel,
            built_in,
            given: Vec::new(),
            isotropic: None,
            tensor: false,
            columns: None,
        }))
    }

    pub(super) fn each(self, change: impl Fn(&mut Leaf)) -> Self {
        Self(self.0.map(|leaf| {
            let mut leaf = leaf.clone();
            change(&mut leaf);
            leaf
        }))
    }

    /// The names of the user's own kernels in it.
    pub(crate) fn own_kernels(&self) -> Vec<String> {
        self.0
            .leaves()
            .iter()
            .filter(|leaf| !leaf.built_in)
            .map(|leaf| leaf.kernel.name().into())
            .collect()
    }

    fn give(self, name: &str, value: Given) -> Self {
        self.each(|leaf| {
            leaf.given.retain(|(earlier, _)| earlier != name);
            leaf.given.push((name.into(), value.clone()));
        })
    }

    /// A parameter's value, which a fit takes as its start. A single `lengthscale` makes the kernel isotropic.
    pub fn with(self, name: &str, value: f64) -> Self {
        self.give(name, Given::One(value))
    }

    /// A value for each input.
    pub fn with_each(self, name: &str, values: impl IntoIterator<Item = f64>) -> Self {
        self.give(name, Given::Each(values.into_iter().collect()))
    }

    /// One length scale for all inputs.
    pub fn isotropic(self) -> Self {
        self.each(|leaf| leaf.isotropic = Some(true))
    }

    /// The product of the kernel's one-dimensional versions, in place of its radial form.
    pub fn tensor(self) -> Self {
        self.each(|leaf| leaf.tensor = true)
    }

    /// The inputs that the kernel reads, by name. By default it reads all.
    pub fn columns(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        let names: Vec<String> = names.into_iter().map(Into::into).collect();
        self.each(|leaf| leaf.columns = Some(names.clone()))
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
                Self(Tree::$variant(
                    [self.0, other.into().0]
                        .into_iter()
                        .flat_map(parts)
                        .collect(),
                ))
            }
        }
    };
}
join!(Add add Sum);
join!(Mul mul Product);
