//! A kernel expression that has met data: its columns are indices, and its parameters have places in θ.

use super::expr::{Given, Leaf, Tree};
use super::{KernelExpr, ParameterSpec};
use crate::ad::{Matrix, Scalar, Tape, Var, Vector};
use crate::error::{check_length, require};
use crate::parameter::Role;
use crate::{Data, Parameter, Parameters, Result};
use ndarray::{Array1, Axis};
use std::ops::Range;
use std::sync::Arc;

const MAX_KERNELS: usize = 32;
/// The diagonal is read off square blocks of this many rows.
const DIAGONAL_BLOCK: usize = 32;
/// Long length scales go with huge variances: the process then acts as a polynomial or a spline.
const VARIANCE_BOUNDS: [f64; 2] = [1e-10, 1e14];

/// A kernel's parameters on the tape, by name.
pub struct Theta<'t> {
    all: Vector<'t>,
    groups: Arc<[Group]>,
    /// Which of the kernel's inputs the blocks hold: all, or one at a time when it is tensorised.
    inputs: Range<usize>,
}

/// The entries of θ that one [`ParameterSpec`] became.
struct Group {
    name: &'static str,
    first: usize,
    per_input: bool,
}

impl<'t> Theta<'t> {
    #[track_caller]
    fn group(&self, name: &str) -> &Group {
        match self.groups.iter().find(|group| group.name == name) {
            Some(group) => group,
            None => panic!("the kernel's `parameters` declares no `{name}`"),
        }
    }

    /// A parameter that is one number. Panics if the kernel declares no such one.
    #[track_caller]
    pub fn scalar(&self, name: &str) -> Scalar<'t> {
        let group = self.group(name);
        assert!(
            !group.per_input,
            "`{name}` has a value for each input; use `vector`"
        );
        self.all.at(group.first)
    }

    /// A parameter's value for each column of the blocks, repeated if they share one.
    #[track_caller]
    pub fn vector(&self, name: &str) -> Vector<'t> {
        let (
            &Group {
                first, per_input, ..
            },
            Range { start, end },
        ) = (self.group(name), self.inputs.clone());
        if per_input {
            self.all.slice(first + start..first + end)
        } else {
            self.all.gather(&vec![first; end - start])
        }
    }
}

struct BoundLeaf {
    source: Leaf,
    columns: Vec<usize>,
    variance: usize,
    groups: Arc<[Group]>,
}

pub(crate) struct BoundKernel(Tree<BoundLeaf>);

impl BoundKernel {
    /// Binds `expr` to the `usable` inputs. Its variances have no scale until [`Self::scale_variances`].
    pub(crate) fn new(
        expr: &KernelExpr,
        data: &Data,
        usable: &[bool],
    ) -> Result<(Self, Parameters)> {
        let (count, mut index, mut parameters) = (expr.0.leaves().len(), 0, Vec::new());
        require!(
            count <= MAX_KERNELS,
            "the model joins {count} kernels, and the limit is {MAX_KERNELS}"
        );
        let own = expr.own_kernels();
        let clash = expr
            .0
            .leaves()
            .into_iter()
            .any(|leaf| leaf.built_in && own.iter().any(|name| name == leaf.kernel.name()));
        require!(
            !clash,
            "one model cannot have both a built-in kernel and your own of the same name"
        );
        let tree = expr.0.try_map(&mut |leaf| {
            index += 1;
            let prefix = if count > 1 {
                format!("k{index}.")
            } else {
                String::new()
            };
            BoundLeaf::new(leaf, &prefix, data, usable, &mut parameters)
        })?;
        Ok((Self(tree), Parameters(parameters)))
    }

    /// Starts the variances so that the prior variance over the data is about `target`.
    ///
    /// The factors of a product share one scale. The first that is free carries it, and the others are pinned.
    pub(crate) fn scale_variances(&self, parameters: &mut Parameters, data: &Data, target: f64) {
        fn free(tree: &Tree<BoundLeaf>, parameters: &Parameters) -> bool {
            match tree {
                Tree::Leaf(leaf) => !parameters.0[leaf.variance].fixed,
                Tree::Sum(parts) => parts.iter().all(|part| free(part, parameters)),
                Tree::Product(parts) => parts.iter().any(|part| free(part, parameters)),
            }
        }
        fn visit(
            tree: &Tree<BoundLeaf>,
            parameters: &mut Parameters,
            data: &Data,
            target: f64,
            carries: bool,
            pin: bool,
        ) {
            let size = |tree: &Tree<BoundLeaf>, parameters: &Parameters| {
                let tape = Tape::new();
                let size = diagonal(
                    tree,
                    tape.constant(parameters.values()),
                    tape.constant(data.x()),
                )
                .mean()
                .value();
                if size > 0.0 && size.is_finite() {
                    size
                } else {
                    1.0
                }
            };
            match tree {
                Tree::Leaf(leaf) => {
                    let reference =
                        target * parameters.0[leaf.variance].value / size(tree, parameters);
                    let variance = &mut parameters.0[leaf.variance];
                    variance.rescale(reference, VARIANCE_BOUNDS);
                    variance.fixed |= pin;
                    variance.role = if carries {
                        Role::Variance
                    } else {
                        Role::Positive
                    };
                }
                Tree::Sum(parts) => {
                    let (pin, share) = (pin && free(tree, parameters), target / parts.len() as f64);
                    parts.iter().enumerate().for_each(|(i, part)| {
                        visit(part, parameters, data, share, carries, pin && i == 0)
                    });
                }
                Tree::Product(parts) => {
                    let (carrier, mut rest) = (
                        parts
                            .iter()
                            .position(|part| free(part, parameters))
                            .unwrap_or(0),
                        1.0,
                    );
                    for (_, part) in parts.iter().enumerate().filter(|&(i, _)| i != carrier) {
                        visit(part, parameters, data, 1.0, false, true);
                        rest *= size(part, parameters);
                    }
                    visit(
                        &parts[carrier],
                        parameters,
                        data,
                        target / rest,
                        carries,
                        pin,
                    );
                }
            }
        }
        visit(&self.0, parameters, data, target, true, false);
    }

    pub(crate) fn block<'t>(&self, theta: Vector<'t>, a: Matrix<'t>, b: Matrix<'t>) -> Matrix<'t> {
        block(&self.0, theta, a, b)
    }

    /// The covariance matrix of `points`, plus `diagonal`, in tiles.
    pub(crate) fn gram<'t>(
        self: &Arc<Self>,
        theta: Vector<'t>,
        points: Matrix<'t>,
        diagonal: Vector<'t>,
    ) -> Matrix<'t> {
        let kernel = self.clone();
        points.gram(theta, diagonal, move |theta, a, b| {
            kernel.block(theta, a, b)
        })
    }

    /// The covariances between two sets of points, in tiles.
    pub(crate) fn cross<'t>(
        self: &Arc<Self>,
        theta: Vector<'t>,
        a: Matrix<'t>,
        b: Matrix<'t>,
    ) -> Matrix<'t> {
        let kernel = self.clone();
        a.cross_gram(b, theta, move |theta, a, b| kernel.block(theta, a, b))
    }

    /// The prior variance at each row of `points`.
    pub(crate) fn diagonal<'t>(&self, theta: Vector<'t>, points: Matrix<'t>) -> Vector<'t> {
        diagonal(&self.0, theta, points)
    }

    /// Whether any kernel reads this input.
    pub(crate) fn reads(&self, column: usize) -> bool {
        self.0
            .leaves()
            .iter()
            .any(|leaf| leaf.columns.contains(&column))
    }

    /// An expression that binds to the same kernel, with the given values or with none.
    pub(crate) fn expr(&self, data: &Data, values: Option<&[f64]>) -> KernelExpr {
        KernelExpr(self.0.map(|leaf| {
            let names: Vec<_> = leaf
                .columns
                .iter()
                .map(|&j| data.input_names()[j].clone())
                .collect();
            let given = |values: &[f64]| {
                let groups = leaf.groups.iter().map(
                    |&Group {
                         name,
                         first,
                         per_input,
                     }| match per_input {
                        true => (
                            name.into(),
                            Given::Each(values[first..][..names.len()].to_vec()),
                        ),
                        false => (name.into(), Given::One(values[first])),
                    },
                );
                std::iter::once(("variance".into(), Given::One(values[leaf.variance])))
                    .chain(groups)
                    .collect()
            };
            let shared = leaf
                .source
                .kernel
                .parameters()
                .iter()
                .zip(&*leaf.groups)
                .any(|(a, b)| a.per_input && !b.per_input);
            let (given, isotropic) = (
                values.map(given).unwrap_or_default(),
                (shared && values.is_none()).then_some(true),
            );
            Leaf {
                given,
                isotropic,
                columns: (names != data.input_names()).then_some(names),
                ..leaf.source.clone()
            }
        }))
    }
}

fn block<'t>(
    tree: &Tree<BoundLeaf>,
    theta: Vector<'t>,
    a: Matrix<'t>,
    b: Matrix<'t>,
) -> Matrix<'t> {
    let each = |part| block(part, theta, a, b);
    match tree {
        Tree::Leaf(leaf) => leaf.block(theta, a, b),
        Tree::Sum(parts) => parts[1..]
            .iter()
            .fold(each(&parts[0]), |sum, part| sum + each(part)),
        Tree::Product(parts) => parts[1..]
            .iter()
            .fold(each(&parts[0]), |product, part| product * each(part)),
    }
}

fn diagonal<'t>(tree: &Tree<BoundLeaf>, theta: Vector<'t>, points: Matrix<'t>) -> Vector<'t> {
    let mut parts = vec![points.tape().constant(Array1::zeros(0))];
    for start in (0..points.nrows()).step_by(DIAGONAL_BLOCK) {
        let rows = points.slice(start..points.nrows().min(start + DIAGONAL_BLOCK), ..);
        parts.push(block(tree, theta, rows, rows).diag());
    }
    Var::concatenate(Axis(0), &parts)
}

impl BoundLeaf {
    fn new(
        leaf: &Leaf,
        prefix: &str,
        data: &Data,
        usable: &[bool],
        parameters: &mut Vec<Parameter>,
    ) -> Result<Self> {
        let (name, specs) = (leaf.kernel.name(), leaf.kernel.parameters());
        check_names(leaf, &specs)?;
        let listed: Vec<usize> = match &leaf.columns {
            Some(names) => names
                .iter()
                .map(|name| data.input(name))
                .collect::<Result<_>>()?,
            None => (0..usable.len()).collect(),
        };
        require!(
            (1..listed.len()).all(|i| !listed[..i].contains(&listed[i])),
            "`{name}` lists a column twice"
        );
        let columns: Vec<usize> = listed.iter().copied().filter(|&j| usable[j]).collect();
        require!(!columns.is_empty(), "`{name}` has no input that varies");

        let given = |name: &str| {
            leaf.given
                .iter()
                .find(|(key, _)| key == name)
                .map(|(_, given)| given)
        };
        let shared = |spec: &ParameterSpec| {
            spec.per_input && matches!(given(spec.name), Some(Given::One(_)))
        };
        let isotropic = leaf.isotropic.unwrap_or(specs.iter().any(shared));
        let (variance, ranges, mut groups) = (parameters.len(), data.ranges(), Vec::new());
        for spec in [ParameterSpec::positive("variance", 1.0, 1.0, 1.0)]
            .iter()
            .chain(&specs)
        {
            let per_input = spec.per_input && !isotropic;
            groups.push(Group {
                name: spec.name,
                first: parameters.len(),
                per_input,
            });
            for covered in columns.chunks(if per_input { 1 } else { columns.len() }) {
                let suffix = if per_input {
                    format!("[{}]", data.input_names()[covered[0]])
                } else {
                    String::new()
                };
                let mut parameter = spec.instance(
                    format!("{prefix}{}{suffix}", spec.name),
                    &ranges,
                    covered,
                    &columns,
                    data,
                )?;
                match given(spec.name) {
                    Some(Given::One(value)) => parameter.give(*value)?,
                    Some(Given::Each(values)) => {
                        let expected = if per_input { listed.len() } else { 1 };
                        check_length(
                            &format!("value(s) of `{}` in `{name}`", spec.name),
                            expected,
                            values.len(),
                        )?;
                        let place = listed.iter().position(|&j| per_input && j == covered[0]);
                        parameter.give(values[place.unwrap_or(0)])?;
                    }
                    None => {}
                }
                parameters.push(parameter);
            }
        }
        groups.remove(0);
        Ok(Self {
            source: leaf.clone(),
            columns,
            variance,
            groups: groups.into(),
        })
    }

    fn block<'t>(&self, all: Vector<'t>, a: Matrix<'t>, b: Matrix<'t>) -> Matrix<'t> {
        let on = |inputs: Range<usize>| {
            let [a, b] = [a, b].map(|points| match self.columns[inputs.clone()] {
                ref columns if columns.iter().copied().eq(0..points.ncols()) => points,
                [j] => points.slice(.., j..=j),
                ref columns => points.t().gather(columns).t(),
            });
            self.source.kernel.covariance(
                &Theta {
                    all,
                    groups: self.groups.clone(),
                    inputs,
                },
                a,
                b,
            )
        };
        let d = self.columns.len();
        let shape = if self.source.tensor {
            (1..d).fold(on(0..1), |product, j| product * on(j..j + 1))
        } else {
            on(0..d)
        };
        shape * all.at(self.variance)
    }
}

/// Names must survive the trip through text.
fn check_names(leaf: &Leaf, specs: &[ParameterSpec]) -> Result<()> {
    let name = leaf.kernel.name();
    let word = |name: &str| {
        name.starts_with(char::is_alphabetic)
            && name.chars().all(|c| c.is_alphanumeric() || c == '_')
    };
    require!(
        word(name),
        "a kernel cannot be named `{name}`: use letters, digits and `_`"
    );
    let mut known = vec!["isotropic", "tensor", "columns", "noise", "variance"];
    for spec in specs {
        require!(
            word(spec.name) && !known.contains(&spec.name),
            "`{name}` cannot name a parameter `{}`",
            spec.name
        );
        known.push(spec.name);
    }
    for (key, _) in &leaf.given {
        require!(
            known[4..].contains(&key.as_str()),
            "`{name}` has no parameter `{key}`; it has {}",
            known[4..].join(", ")
        );
    }
    Ok(())
}
