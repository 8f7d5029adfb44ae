//! Functions of functions: the first and second derivatives of a closure.

use crate::kink::{self, Claim};
use crate::var::AnyVar;
use crate::{Error, Point, Rank, Scalar, Tape, Tensor, Value, Var, Variables};
use krigrad_linalg::Extremes;
use ndarray::{Array1, Array2, ArrayView1};

/// A forward pass costs about as much as this many backward ones.
const FORWARD_COST: usize = 2;

/// A function of variables, without its ranks.
pub(crate) type Erased<'f> =
    dyn for<'t> Fn(&'t Tape, &[AnyVar<'t>]) -> Result<AnyVar<'t>, Error> + 'f;

pub(crate) fn erase<'f, P: Point, R>(
    f: impl for<'t> Fn(&'t Tape, P::Vars<'t>) -> Result<Var<'t, R>, Error> + 'f,
) -> Box<Erased<'f>> {
    Box::new(move |tape, leaves| Ok(f(tape, Variables::restore(&mut leaves.iter().copied()))?.any))
}

impl Tape {
    /// Puts `tensors` on the tape, as variables where `wanted`.
    pub(crate) fn leaves(
        &self,
        tensors: impl IntoIterator<Item = Tensor>,
        wanted: impl Fn(usize) -> bool,
    ) -> Vec<AnyVar<'_>> {
        let leaf = |(index, tensor)| self.leaf(tensor, wanted(index));
        tensors.into_iter().enumerate().map(leaf).collect()
    }
}

/// A function that has run on variables.
struct Call<'t> {
    variables: Vec<AnyVar<'t>>,
    result: AnyVar<'t>,
}

impl<'t> Call<'t> {
    fn new<P: Point, R>(
        tape: &'t Tape,
        point: P,
        f: impl FnOnce(&'t Tape, P::Vars<'t>) -> Result<Var<'t, R>, Error>,
    ) -> Result<Self, Error> {
        let variables = tape.leaves(point.into_tensors(), |_| true);
        let result = f(tape, Variables::restore(&mut variables.iter().copied()))?.any;
        Ok(Self { variables, result })
    }

    #[track_caller]
    fn tangent(&self, direction: Vec<Tensor>) -> Result<AnyVar<'t>, Error> {
        let direction = self.result.tape.leaves(direction, |_| false);
        self.result.jvp(&self.variables, &direction)
    }

    fn gradient_of<P: Point>(&self, scalar: AnyVar<'t>) -> P {
        let gradients = scalar.backward_from(1.0.into());
        P::from_tensors(
            &mut self
                .variables
                .iter()
                .map(|&variable| gradients.tensor(variable)),
        )
    }
}

/// The value of `f` at `point`, and its gradient in the shape of `point`.
///
/// ```
/// use krigrad_ad::{ndarray::array, value_and_grad};
///
/// let (value, (da, dx)) = value_and_grad((2.0, array![1.0, 3.0]), |_, (a, x)| Ok(a * x.dot(x)))?;
/// assert_eq!((value, da, dx), (20.0, 10.0, array![4.0, 12.0]));
/// # Ok::<(), krigrad_ad::Error>(())
/// ```
pub fn value_and_grad<P: Point>(
    point: P,
    f: impl for<'t> FnOnce(&'t Tape, P::Vars<'t>) -> Result<Scalar<'t>, Error>,
) -> Result<(f64, P), Error> {
    let tape = Tape::new();
    let call = Call::new(&tape, point, f)?;
    Ok((call.result.tensor().scalar(), call.gradient_of(call.result)))
}

/// The value of `f` at `point`, and its derivative along `direction`, by forward mode.
///
/// ```
/// use krigrad_ad::{jvp, ndarray::array};
///
/// let (value, tangent) = jvp(array![1.0, 3.0], array![1.0, -1.0], |_, x| Ok(x.square()))?;
/// assert_eq!((value, tangent), (array![1.0, 9.0], array![2.0, -6.0]));
/// # Ok::<(), krigrad_ad::Error>(())
/// ```
#[track_caller]
pub fn jvp<P: Point, R: Rank>(
    point: P,
    direction: P,
    f: impl for<'t> FnOnce(&'t Tape, P::Vars<'t>) -> Result<Var<'t, R>, Error>,
) -> Result<(R::Owned, R::Owned), Error> {
    let tape = Tape::new();
    let call = Call::new(&tape, point, f)?;
    let tangent = call.tangent(direction.into_tensors())?;
    Ok((R::own(&call.result.tensor()), R::own(&tangent.tensor())))
}

/// The Hessian of `f` at `point` times `direction`, in the shape of `point`. It is exact, and costs a few gradients.
///
/// Where a kink hides the curvature, it is [`Error::Kink`].
///
/// ```
/// use krigrad_ad::{hvp, ndarray::array};
///
/// assert_eq!(hvp(array![1.0, 2.0], array![1.0, 0.5], |_, x| Ok(x.powi(3).sum()))?, array![6.0, 6.0]);
/// # Ok::<(), krigrad_ad::Error>(())
/// ```
#[track_caller]
pub fn hvp<P: Point>(
    point: P,
    direction: P,
    f: impl for<'t> FnOnce(&'t Tape, P::Vars<'t>) -> Result<Scalar<'t>, Error>,
) -> Result<P, Error> {
    let tape = Tape::new();
    let call = Call::new(&tape, point, f)?;
    let direction = direction.into_tensors();
    let gradients = call.tangent(direction.clone())?.backward_from(1.0.into());
    let products = Vec::from_iter(call.variables.iter().map(|&x| gradients.tensor(x)));
    if kink::was_met(call.result) {
        let point = kink::end_to_end(call.variables.iter().map(|x| x.tensor()));
        let direction = kink::end_to_end(direction);
        let factor = Extremes::of(scales(&point)).greatest / Extremes::of(&direction).magnitude();
        let product = factor * kink::end_to_end(products.clone());
        let claim = Claim {
            direction: factor * direction,
            size: product.abs(),
            product,
        };
        claim.check(call.result, &call.variables)?;
    }
    Ok(P::from_tensors(&mut products.into_iter()))
}

/// The size of each coordinate, or 1 where it is zero.
fn scales(point: &Array1<f64>) -> Array1<f64> {
    point.mapv(|x| if x == 0.0 { 1.0 } else { x.abs() })
}

/// The Hessian of `f` at `point`, whose entries count row after row.
///
/// It takes one [`hvp`] for each entry, and the memory of one. Where a kink hides the curvature, it is [`Error::Kink`].
///
/// ```
/// use krigrad_ad::{hessian, ndarray::array};
///
/// let curvature = hessian(array![1.0, 2.0], |_, x| Ok(x.at(0).square() * x.at(1)))?;
/// assert_eq!(curvature, array![[4.0, 2.0], [2.0, 0.0]]);
/// # Ok::<(), krigrad_ad::Error>(())
/// ```
pub fn hessian<V: Value>(
    point: V,
    f: impl for<'t> FnOnce(&'t Tape, Var<'t, V::Rank>) -> Result<Scalar<'t>, Error>,
) -> Result<Array2<f64>, Error> {
    let tape = Tape::new();
    let x = tape.var(point);
    let result = f(&tape, x)?;
    let product = |direction| {
        let slope = result.any.jvp(&[x.any], &[tape.leaf(direction, false)])?;
        Ok(slope.backward_from(1.0.into()).tensor(x.any))
    };
    let rows = for_each_unit(x.any, x.len(), product)?;
    let hessian = (&rows + &rows.t()) / 2.0;
    if kink::was_met(x.any) {
        // Of unrelated sizes, so that the direction is along no kink.
        let weights = Array1::from_shape_fn(x.len(), |entry| 1.0 + (entry as f64).cos() / 2.0);
        let direction = weights * scales(&kink::end_to_end([x.any.tensor()]));
        let claim = Claim {
            product: hessian.dot(&direction),
            size: hessian.abs().dot(&direction),
            direction,
        };
        claim.check(result.any, &[x.any])?;
    }
    Ok(hessian)
}

/// The Jacobian of `f` at `point`: a row for each entry of the result, a column for each entry of `point`.
///
/// Matrices count row after row. It costs one backward pass for each row, or, if the columns are far fewer and every
/// op has a tangent, one forward pass for each column.
///
/// ```
/// use krigrad_ad::{jacobian, ndarray::array};
///
/// assert_eq!(jacobian(array![1.0, 2.0], |_, x| Ok(x * x.sum()))?, array![[4.0, 1.0], [2.0, 5.0]]);
/// # Ok::<(), krigrad_ad::Error>(())
/// ```
pub fn jacobian<V: Value, R: Rank>(
    point: V,
    f: impl for<'t> FnOnce(&'t Tape, Var<'t, V::Rank>) -> Result<Var<'t, R>, Error>,
) -> Result<Array2<f64>, Error> {
    let tape = Tape::new();
    let x = tape.var(point);
    let result = f(&tape, x)?;
    let column = |direction| {
        Ok(result
            .any
            .jvp(&[x.any], &[tape.leaf(direction, false)])?
            .tensor())
    };
    // The two modes meet infinite slopes in opposite orders, and one may mask what the other does not.
    if FORWARD_COST * x.len() < result.len()
        && let Ok(columns) = for_each_unit(x.any, result.len(), column)
        && columns.iter().all(|slope| slope.is_finite())
    {
        return Ok(columns.t().as_standard_layout().into_owned());
    }
    let row = |cotangent| Ok(result.any.backward_from(cotangent).tensor(x.any));
    for_each_unit(result.any, x.len(), row)
}

/// A row of this `width` from each unit tensor in the shape of `like`. The tape is left as it was.
fn for_each_unit(
    like: AnyVar,
    width: usize,
    row: impl Fn(Tensor) -> Result<Tensor, Error>,
) -> Result<Array2<f64>, Error> {
    let zeros = Tensor::filled(like.tensor().shape(), 0.0);
    let mut rows = Array2::zeros((zeros.as_slice().len(), width));
    for (index, mut out) in rows.outer_iter_mut().enumerate() {
        let mut unit = zeros.clone();
        unit.as_mut_slice()[index] = 1.0;
        let entries = like.tape.temporarily(|| row(unit))?;
        out.assign(&ArrayView1::from(entries.as_slice()));
    }
    Ok(rows)
}
