//! Sums and products over some kind of leaf.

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

    /// The same tree with other leaves, made from left to right.
    pub(super) fn try_map<M, E>(
        &self,
        f: &mut impl FnMut(&L) -> Result<M, E>,
    ) -> Result<Tree<M>, E> {
        let mut map_all = |parts: &[Self]| {
            parts
                .iter()
                .map(|part| part.try_map(f))
                .collect::<Result<_, _>>()
        };
        match self {
            Self::Sum(parts) => map_all(parts).map(Tree::Sum),
            Self::Product(parts) => map_all(parts).map(Tree::Product),
            Self::Leaf(leaf) => f(leaf).map(Tree::Leaf),
        }
    }

    pub(super) fn map<M>(&self, mut f: impl FnMut(&L) -> M) -> Tree<M> {
        let Ok(tree) = self.try_map(&mut |leaf| Ok::<_, std::convert::Infallible>(f(leaf)));
        tree
    }
}
