"""Every function that can be traced gives NumPy's answer or is refused by name, over shapes, dtypes and keywords.

It uses only the public interface, so it holds for any tracer.
"""

import re
import zlib

import krigrad as kg
import numpy as np
import pytest
from scipy import special

DRAWS = 60
SHAPES = [(), (1,), (3,), (4,), (1, 1), (1, 3), (3, 1), (3, 3), (3, 4), (4, 3), (2, 3, 3)]
# From floats between -2 and 2, so that they can be traced.
DTYPES = [lambda a: a, lambda a: a, lambda a: abs(a) / 2.5 + 0.1, lambda a: a > 0, lambda a: (a > 0) * 2 + (a > 1)]
AXES = [None, 0, 1, -1, -2, 2, np.int64(0), (0, 1)]
KEYS = [0, -1, 2, True, None, ..., slice(None), slice(1, None), slice(None, None, -2), [2, 0], [0, 0, -1], [], [1]]
KEYS += [np.array([True, False, True]), np.array([[0], [2]]), np.array([[1, 0]]), np.eye(3, dtype=bool)]


class Draw:
    """The same random arguments twice: from a plain array, and from a traced one."""

    def __init__(self, seed, entries):
        self.rng = np.random.default_rng(seed)
        self.entries = entries
        self.shape = self.one_of(SHAPES)

    def one_of(self, choices):
        return choices[self.rng.integers(len(choices))]

    def floats(self, shape):
        places = self.rng.permutation(40)[: int(np.prod(shape))]
        return self.entries[places].reshape(shape) * 1.0

    def array(self, shape=None):
        floats = self.floats(self.shape if shape is None else shape)
        return self.one_of(DTYPES)(floats)

    def other(self):
        """Often one that broadcasts with the first, and sometimes a constant."""
        shape = self.one_of([self.shape, self.shape, self.shape[1:], self.shape[::-1], (), self.one_of(SHAPES)])
        constant = self.rng.uniform(-2, 2, shape)
        constants = [constant, constant > 0, constant.astype(int), constant.astype(np.float32).astype(float), 2, 0.5]
        return self.array(shape) if self.rng.random() < 0.6 else self.one_of(constants)

    def square(self):
        """Its lower triangle is that of a positive definite matrix, and it is not symmetric."""
        return self.array((3, 3)) / 4 + np.diag([2.0, 3.0, 4.0])

    def keywords(self, **choices):
        return {name: self.one_of(values) for name, values in choices.items() if self.rng.random() < 0.4}


def with_out(function, *operands, out):
    function(*operands, out=out)
    return out


def added_in_place(a, b):
    same = a
    a += b
    return same


def with_diagonal(a, values):
    np.fill_diagonal(a, values)
    return a


def assigned(a, key, values):
    a[key] = values
    return a


def changed_after(result, operand):
    """If the two share their entries, a change of one shows in the other."""
    result *= 2
    return operand


def ufunc(function):
    def call(draw):
        operands = [draw.array(), draw.other()][: function.nin]
        if draw.rng.random() < 0.2:
            operands[0] = operands[0] * draw.one_of([1, True] if "?" in function.types[0] else [1])
            return with_out(function, *operands, out=draw.array(draw.one_of([draw.shape, (3, 3), (3,)])))
        return function(*(operands[::-1] if draw.rng.random() < 0.3 else operands))

    return call


def reduction(function, **more):
    return lambda draw: function(draw.array(), **draw.keywords(axis=AXES, keepdims=[True, False], **more))


def joining(function, **keywords):
    return lambda draw: function([draw.array(), draw.other()], **draw.keywords(**keywords))


def of_one(function, **keywords):
    return lambda draw: function(draw.array(), **draw.keywords(**keywords))


def of_two(function):
    return lambda draw: function(draw.array(), draw.other())


def of_fractions(function):
    return lambda draw: function(*(abs(draw.floats(draw.shape)) / 2.5 + 0.1 for _ in range(function.nin)))


def of_shapes(function, *shapes, **keywords):
    return lambda draw: function(*map(draw.floats, shapes), **draw.keywords(**keywords))


UFUNCS = """add subtract multiply divide power float_power matmul negative positive absolute fabs sign square sqrt
    reciprocal exp exp2 expm1 log log2 log10 log1p logaddexp sin cos tan sinh cosh tanh arcsinh arctanh hypot maximum
    minimum greater greater_equal less less_equal equal not_equal logical_and logical_or logical_not invert bitwise_and
    bitwise_or copysign cbrt logaddexp2 arcsin arccos arctan arctan2 arccosh radians degrees fmax fmin heaviside floor
    ceil trunc rint remainder fmod isnan isinf isfinite vecdot"""
SPECIAL = """ndtr log_ndtr ndtri erf erfc erfcx erfinv erfcinv owens_t gamma rgamma gammaln loggamma gammasgn digamma
    betaln expit log_expit logit huber pseudo_huber xlogy xlog1py entr rel_entr kl_div exprel expi exp1 exp10 cosm1
    boxcox boxcox1p inv_boxcox inv_boxcox1p i0 i0e i1 i1e k0 k0e k1 k1e"""
# Their arguments are drawn from between 0 and 1, where all of them are defined.
OF_FRACTIONS = """stdtr stdtrit poch gammainc gammaincc gammaincinv gammainccinv beta betainc betaincc betaincinv binom
    chdtr chdtrc gdtr gdtrc pdtr pdtrc fdtr fdtrc hyp2f1 kv kve"""
REDUCTIONS = "ptp any all count_nonzero nansum nanprod nanmean nanvar nanstd nanmax nanmin argmax argmin median"
OF_ONE = "sinc round nan_to_num atleast_1d atleast_2d atleast_3d"
OF_TWO = "isclose vdot inner kron append"
LIKE = {"dtype": [float, bool, int]}
CASES = {
    **{name: ufunc(getattr(np, name)) for name in UFUNCS.split()},
    **{name: ufunc(getattr(special, name)) for name in SPECIAL.split()},
    **{name: reduction(getattr(np, name), dtype=[float]) for name in ("sum", "mean", "prod")},
    **{name: reduction(getattr(np, name), initial=[1]) for name in ("max", "min")},
    **{name: reduction(getattr(np, name), ddof=[0, 1]) for name in ("var", "std")},
    **{name: joining(getattr(np, name), axis=AXES[:6]) for name in ("concatenate", "stack")},
    **{name: joining(getattr(np, name)) for name in ("hstack", "vstack", "column_stack")},
    **{name: of_one(getattr(np, name), k=[0, 1, -1]) for name in ("diag", "tril", "triu")},
    **{name: of_one(getattr(np, name), offset=[0, 1]) for name in ("diagonal", "trace")},
    **{name: of_one(getattr(np, name), order=["C", "F"]) for name in ("ravel", "copy")},
    **{name: of_one(getattr(np, name), **LIKE) for name in ("zeros_like", "ones_like")},
    **{name: of_fractions(getattr(special, name)) for name in OF_FRACTIONS.split()},
    **{name: reduction(getattr(np, name)) for name in REDUCTIONS.split()},
    **{name: of_one(getattr(np, name)) for name in OF_ONE.split()},
    **{name: of_two(getattr(np, name)) for name in OF_TWO.split()},
    **{name: of_one(getattr(np, name), axis=AXES) for name in ("cumsum", "cumprod", "sort", "squeeze", "flip")},
    **{name: of_shapes(getattr(np, name), (3, 4), rowvar=[True, False]) for name in ("cov", "corrcoef")},
    **{name: of_shapes(getattr(np.linalg, name), (2, 3, 3)) for name in ("det", "pinv", "svdvals")},
    "argsort": of_shapes(np.argsort, (2, 3, 3), axis=AXES[:6]),
    "partition": lambda draw: np.partition(draw.floats((3, 4)), 2)[:, 2],
    "quantile": lambda draw: np.quantile(draw.array(), draw.one_of([0.3, [0, 0.8]]), **draw.keywords(axis=AXES)),
    "percentile": lambda draw: np.percentile(draw.array(), 35, **draw.keywords(axis=AXES, keepdims=[True])),
    "searchsorted": lambda draw: np.searchsorted(np.sort(draw.floats((4,))), draw.other(), draw.one_of(SIDES)),
    "digitize": lambda draw: np.digitize(draw.array(), [-1, 0, 1], **draw.keywords(right=[True])),
    "interp": lambda draw: np.interp(draw.other(), np.sort(draw.floats((4,))), draw.array((4,))),
    "select": lambda draw: np.select([draw.floats((3,)) > 0] * 2, [draw.array((3,)), draw.other()], 0.5),
    "polyval": lambda draw: np.polyval(draw.floats((3,)), draw.other()),
    "gradient": lambda draw: np.gradient(draw.floats((3, 4)), 0.5, axis=draw.one_of([0, -1])),
    "trapezoid": lambda draw: np.trapezoid(draw.floats((3, 4)), **draw.keywords(x=[draw.floats((4,))], dx=[0.5])),
    "bincount": lambda draw: np.bincount([2, 0, 2, 4], draw.array((4,)), **draw.keywords(minlength=[7])),
    "swapaxes": lambda draw: np.swapaxes(draw.array(), 0, -1),
    "moveaxis": lambda draw: np.moveaxis(draw.array(), 0, -1),
    "broadcast_to": lambda draw: np.broadcast_to(draw.array(), (2, 3, 3)),
    "broadcast_arrays": lambda draw: np.broadcast_arrays(draw.array(), draw.other())[1],
    "meshgrid": lambda draw: np.stack(of_shapes(np.meshgrid, (3,), (4,), indexing=["ij"])(draw)),
    "dstack": joining(np.dstack),
    "block": lambda draw: np.block([[draw.array((3, 3)), draw.array((3, 1))], [draw.array((1, 4))]]),
    "split": lambda draw: np.split(draw.array(), draw.one_of([3, [1, 2]]), **draw.keywords(axis=[-1]))[1],
    "array_split": lambda draw: np.array_split(draw.array(), 2, **draw.keywords(axis=[-1]))[0],
    "roll": lambda draw: np.roll(draw.array(), 2, **draw.keywords(axis=AXES)),
    "tile": lambda draw: np.tile(draw.array(), draw.one_of([2, (2, 1)])),
    "repeat": lambda draw: np.repeat(draw.array(), draw.one_of([2, [1, 0, 2]]), **draw.keywords(axis=AXES)),
    "delete": lambda draw: np.delete(draw.array(), 1, **draw.keywords(axis=AXES)),
    "pad": lambda draw: np.pad(draw.array(), (1, 2), **draw.keywords(mode=["edge", "wrap", "reflect", "mean"])),
    "linspace": lambda draw: np.linspace(draw.floats(draw.shape), 3, 4, **draw.keywords(endpoint=[False])),
    "apply_along_axis": lambda draw: np.apply_along_axis(draw.one_of([np.sum, np.cumsum]), 0, draw.array()),
    "take": lambda draw: np.take(draw.array(), draw.one_of([0, [2, -1]]), **draw.keywords(axis=AXES)),
    "take_along_axis": lambda draw: np.take_along_axis(draw.array((3, 4)), np.argsort(draw.floats((3, 4))), 1),
    "compress": lambda draw: np.compress([True, False, True], draw.array(), **draw.keywords(axis=AXES)),
    "nonzero": lambda draw: np.nonzero(draw.floats((3, 4)) > 0)[1].sum(),
    "fill_diagonal": lambda draw: with_diagonal(draw.floats((3, 3)), draw.floats(draw.one_of([(), (3,)]))),
    "assignment": lambda draw: assigned(draw.floats((3, 4)), draw.one_of(KEYS), draw.floats(draw.one_of([(), (4,)]))),
    "tensordot": lambda draw: np.tensordot(draw.array(), draw.other(), draw.one_of([0, 1, 2, (0, 0)])),
    "einsum": lambda draw: np.einsum(draw.one_of(SUBSCRIPTS), draw.floats((2, 3, 3)), draw.floats((3, 3))),
    "convolve": of_shapes(np.convolve, (5,), (2,), mode=["same", "valid"]),
    "matrix_power": lambda draw: np.linalg.matrix_power(draw.square(), draw.one_of([-2, 0, 3])),
    "multi_dot": lambda draw: np.linalg.multi_dot([draw.floats((3,)), draw.floats((3, 4)), draw.floats((4, 3))]),
    "norm": reduction(np.linalg.norm, ord=[1, 2, np.inf, "fro"]),
    "diff": of_one(np.diff, n=[1, 2], axis=[0, 1, -1]),
    "transpose": of_one(np.transpose, axes=[None, (0, 1)]),
    "expand_dims": lambda draw: np.expand_dims(draw.array(), draw.one_of(AXES[1:])),
    "reshape": lambda draw: draw.array().reshape(draw.one_of([-1, (3, -1), (-2, 1), (4, 3), (1, 3, -1)])),
    "full_like": lambda draw: np.full_like(draw.array(), draw.other(), **draw.keywords(**LIKE)),
    "astype": lambda draw: draw.array().astype(draw.one_of([float, bool, int, np.float32, np.int8])),
    "average": lambda draw: np.average(draw.array(), **draw.keywords(axis=AXES, weights=[None, draw.other()])),
    "clip": lambda draw: np.clip(draw.array(), a_min=draw.one_of([None, draw.other()]), a_max=draw.other()),
    "where": lambda draw: np.where(draw.array(), draw.other(), draw.other()),
    "dot": lambda draw: np.dot(draw.array(), draw.other()),
    "outer": lambda draw: np.outer(draw.array(), draw.other()),
    "index": lambda draw: draw.array()[tuple(draw.one_of(KEYS) for _ in range(draw.rng.integers(1, 4)))],
    "paired index": lambda draw: draw.array((3, 4))[draw.rng.integers(-3, 3, 9), draw.rng.integers(-4, 4, 9)],
    "+=": lambda draw: added_in_place(draw.array(), draw.other()),
    "*= on a copy": lambda draw: changed_after(draw.one_of(COPIES)(a := draw.array((3, 4)) * 1.0), a),
    "cholesky": lambda draw: np.linalg.cholesky(draw.square()),
    "eigvalsh": lambda draw: np.linalg.eigvalsh(draw.square(), **draw.keywords(UPLO=["L", "U"])),
    # An eigenvector's sign is arbitrary.
    "eigh": lambda draw: np.linalg.eigh(draw.square())[1] ** 2,
    "inv": lambda draw: np.linalg.inv(draw.square()),
    "solve": lambda draw: np.linalg.solve(draw.square(), draw.array(draw.one_of([(3,), (3, 1), (3, 4)]))),
    "slogdet": lambda draw: draw.one_of(OF_SIGN_AND_LOG)(*np.linalg.slogdet(-draw.square())),
}
SIDES = ["left", "right"]
SUBSCRIPTS = ["bij,jk", "...ij,jk->...ik", "bii,jk->kb", "bij,ij->", "...,...", "bij,kl->lbk"]
OF_SIGN_AND_LOG = [lambda sign, log: log, lambda sign, log: log + (sign == -1), lambda sign, log: log if sign else 0]
COPIES = [np.copy, np.positive, np.ravel, np.transpose, lambda a: a.flatten(), lambda a: a.astype(float)]
COPIES += [lambda a: np.clip(a, None, None), lambda a: a[1], lambda a: a[[1]], lambda a: a[:, ::2]]
# These are traced on few of the arguments that are drawn.
NARROW = {"invert", "bitwise_and", "bitwise_or", "matmul", "diag", "diagonal", "trace", "tril", "triu", "vecdot"}
NAMES_ITS_CAUSE = re.compile(r"`\w+`|traced|out=|indices|three axes|index|axis")


def fingerprint(result):
    """It changes with the entries, their order, the shape, and whether they are truth values, for which + is `or`."""
    shape = np.shape(result)
    weights = np.cos(np.arange(np.prod(shape, dtype=int))).reshape(shape)
    return np.sum((result + result) * weights) + zlib.crc32(str(shape).encode()) % 1000 / 100


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", CASES)
def test_it_is_numpys_answer_or_a_refusal_by_name(name):
    agreed = 0
    for number in range(DRAWS):
        seed = [zlib.crc32(name.encode()), number]
        entries = np.random.default_rng(seed).uniform(-2, 2, 40)

        def call(x, seed=seed):
            return CASES[name](Draw(seed, x))

        try:
            with np.errstate(all="raise"):
                expected = call(entries.copy())
        except (TypeError, ValueError, IndexError, ArithmeticError, RuntimeWarning):
            continue
        # Of truth values NumPy takes a sine in half precision.
        if not np.isfinite(expected).all() or np.asarray(expected).dtype in (np.float16, np.float32):
            continue
        try:
            found, _ = kg.value_and_grad(lambda x: fingerprint(call(x)) + 0 * x[0])(entries)
        except (TypeError, ValueError, IndexError) as refusal:
            assert NAMES_ITS_CAUSE.search(str(refusal)), (number, refusal)
            continue
        assert found == pytest.approx(fingerprint(expected), rel=1e-9, abs=1e-11), number
        agreed += 1
    assert agreed >= (1 if name in NARROW else DRAWS // 12)


def test_every_function_that_the_manual_lists_is_tried():
    listed = kg.ops.__doc__.split("- elementwise:")[1].split("Each gives")[0]
    names = set(re.findall(r"\w+", re.sub(r"- (of )?\S+:", "", listed, flags=re.DOTALL)))
    assert len(names) > 60 and names <= set(CASES) | {"flatten"}
