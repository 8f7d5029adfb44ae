//! A kernel that is a recorded program. A model file holds it whole, so it is limited in size and never trusted.

use super::expr::{Author, KernelExpr, Leaf};
use super::{Kernel, ParameterSpec, Theta, parse};
use crate::error::{Error, Result, require};
use crate::program::{MOST_STEPS, Machine, Program, Question};
use krigrad_ad::Matrix;
use ndarray::Array2;
use std::sync::Arc;

/// An array may have this many entries beyond those of the differences between the two blocks of points.
const SPARE_ENTRIES: usize = 1 << 14;
/// All steps together may do the work of this many such arrays, or of each step on a matrix of covariances.
const MOST_LARGE_ARRAYS: usize = 100;
/// The rows of the blocks that it is tried on. A program that suits all three does not depend on their numbers.
const TRIAL_ROWS: [[usize; 2]; 3] = [[1, 1], [2, 5], [7, 3]];

pub(super) struct Recorded(pub Arc<Program>);

impl Recorded {
    pub(super) fn leaf(program: &Program) -> Result<Leaf> {
        program.check_for_file("kernel")?;
        let program = Arc::new(program.clone());
        Ok(Leaf {
            program: Some(program.clone()),
            ..Leaf::new(Arc::new(Self(program)), Author::User)
        })
    }

    pub(super) fn run<'t>(
        &self,
        theta: &Theta<'t>,
        a: Matrix<'t>,
        b: Matrix<'t>,
    ) -> Result<Matrix<'t>> {
        let inputs = a.ncols();
        let pairs = a.nrows().max(b.nrows()).pow(2);
        let most_entries = SPARE_ENTRIES + pairs * (inputs + 1) + inputs.pow(2);
        let machine = Machine {
            tape: a.tape(),
            most_entries,
            most_work: MOST_LARGE_ARRAYS * most_entries + 4 * MOST_STEPS * pairs,
        };
        let result = self
            .0
            .run(machine, Some(theta), |Question { name, .. }| match name {
                "a" => Ok(a.into()),
                "b" => Ok(b.into()),
                _ => Err(Error::Invalid(format!(
                    "a kernel is given `a` and `b`, not `{name}`"
                ))),
            })?;
        let wanted = [a.nrows(), b.nrows()];
        require!(
            result.shape()? == wanted,
            "the kernel `{}` must give a covariance for each row of `a` with each of `b`, which is the shape {wanted:?}, not {:?}",
            self.0.name,
            result.shape()?
        );
        result.matrix()
    }

    /// Whether its shapes suit points with this many `inputs`.
    pub(super) fn try_out<'t>(
        &self,
        theta: &Theta<'t>,
        tape: &'t krigrad_ad::Tape,
        inputs: usize,
    ) -> Result<()> {
        for rows in TRIAL_ROWS {
            let [a, b] = rows.map(|rows| tape.constant(Array2::ones((rows, inputs))));
            match self.run(theta, a, b) {
                Err(error) if !error.is_bad_point() => return Err(error),
                _ => {}
            }
        }
        Ok(())
    }
}

impl Kernel for Recorded {
    fn name(&self) -> &str {
        &self.0.name
    }

    fn parameters(&self) -> Vec<ParameterSpec> {
        self.0.specs()
    }

    /// A factorisation may fail at some parameters. The NaNs then make an error of whatever uses them.
    fn covariance<'t>(&self, theta: &Theta<'t>, a: Matrix<'t>, b: Matrix<'t>) -> Matrix<'t> {
        let undefined = |_| {
            a.tape()
                .constant(Array2::from_elem((a.nrows(), b.nrows()), f64::NAN))
        };
        self.run(theta, a, b).unwrap_or_else(undefined)
    }
}

impl KernelExpr {
    /// From text that may also name these recorded kernels.
    pub(crate) fn with_programs(text: &str, programs: &[Program]) -> Result<Self> {
        let leaves: Vec<Leaf> = programs.iter().map(Recorded::leaf).collect::<Result<_>>()?;
        parse::parse_with(text, &leaves)
    }

    /// Each recorded kernel, once.
    pub(crate) fn programs(&self) -> Vec<Program> {
        let mut programs: Vec<Program> = Vec::new();
        for program in self
            .0
            .leaves()
            .into_iter()
            .filter_map(|leaf| leaf.program.as_deref())
        {
            if !programs.contains(program) {
                programs.push(program.clone());
            }
        }
        programs
    }
}
