"""Every score of the scoringrules package gives its own value when traced, and the gradient of its differences."""

import inspect

import krigrad as kg
import krigrad.scoringrules
import numpy as np
import pytest
import scoringrules

RNG = np.random.default_rng(0)
ROWS = 4


def uniform(low, high, *shape):
    return RNG.uniform(low, high, (ROWS, *shape))


def weight(x):
    return 1 / (1 + np.sum(x**2, axis=-1))


# By the argument's name. Arrays of floats are differentiated.
ARGUMENTS = {
    "obs": uniform(0.3, 0.9),
    "alpha": 0.2,
    "df": uniform(3, 7),
    "w_func": weight,
    "v_func": np.tanh,
    "fct": uniform(-1, 2, 6),
    **{name: uniform(0.1, 0.25) for name in ("location", "mu", "locationlog", "mulog", "min", "mass", "shift")},
    **{name: uniform(0.05, 0.2) for name in ("lmass", "umass")},
    **{name: uniform(0.4, 0.8) for name in ("scale", "scale1", "scale2", "sigma", "scalelog", "sigmalog", "prob")},
    **{name: uniform(1.2, 3) for name in ("a", "b", "rate", "shape", "mean", "max", "upper")},
    "lower": uniform(-1, 0),
    "median": uniform(0, 1),
}
COUNTS = {"obs": np.array([0, 2, 3, 5]), "n": np.full(ROWS, 9), "m": np.full(ROWS, 7), "k": np.full(ROWS, 6)}
VECTORS = {"obs": uniform(-1, 1, 3), "fct": uniform(-1, 1, 6, 3)}
INTERVALS = {"lower": uniform(-1, 0.6, 2), "upper": uniform(0.6, 2, 2), "alpha": np.array([0.2, 0.5])}
# By a part of the score's name. None leaves an argument out.
SPECIAL = {
    ("binom", "poisson", "hypergeometric"): COUNTS,
    ("negbinom",): {"n": uniform(2, 6), "mu": None},
    ("gamma", "csg0"): {"scale": None},
    ("gev", "gpd"): {"shape": np.array([-0.3, 0.1, 0.4, 0.7])},
    ("mixnorm",): {"m": uniform(-1, 1, 3), "s": uniform(0.5, 1, 3)},
    ("_ensemble",): {"a": 0.1, "b": 1.5},
    ("es_ensemble", "vs_ensemble", "mv_ensemble"): VECTORS,
    ("brier_score", "log_score"): {"obs": np.array([0, 1, 1, 0]), "fct": uniform(0.1, 0.9)},
    ("rps_score", "rls_score"): {"obs": np.array([1, 3, 2, 1]), "fct": uniform(0.1, 0.3, 3)},
    ("crps_quantile",): {"alpha": list(np.arange(1, 7) / 7)},
    ("quantile_score",): {"fct": uniform(0, 1)},
    ("weighted_interval_score",): INTERVALS,
}
# Their parameters are all whole numbers.
NOT_DIFFERENTIABLE = {"crps_hypergeometric", "logs_hypergeometric"}
SCORES = [
    name
    for name in scoringrules.__all__
    if name.startswith(("crps", "logs")) or name.endswith(("_ensemble", "_score"))
    if name not in NOT_DIFFERENTIABLE
]


def arguments_of(name):
    known = dict(ARGUMENTS)
    for parts, special in SPECIAL.items():
        if any(part in name for part in parts):
            known |= special
    chosen = {}
    for key, parameter in inspect.signature(getattr(scoringrules, name)).parameters.items():
        is_optional_function = key.endswith("_func") and parameter.default is None
        if known.get(key) is not None and not is_optional_function:
            chosen[key] = known[key]
    return chosen


def assert_agrees(name, **options):
    arguments = arguments_of(name) | options
    moving = [key for key, value in arguments.items() if isinstance(value, np.ndarray) and value.dtype == float]
    point = np.concatenate([arguments[key].ravel() for key in moving])
    ends = np.cumsum([arguments[key].size for key in moving])

    def total(x, backend):
        parts = zip(moving, np.split(x, ends[:-1]), strict=True)
        moved = {key: part.reshape(arguments[key].shape) for key, part in parts}
        return np.sum(getattr(scoringrules, name)(**(arguments | moved), backend=backend))

    value, gradient = kg.value_and_grad(lambda x: total(x, "krigrad"))(point)
    steps = 1e-6 * np.eye(len(point))
    differences = [(total(point + step, "numpy") - total(point - step, "numpy")) / 2e-6 for step in steps]
    assert np.isfinite(differences).all()
    assert value == pytest.approx(total(point, "numpy"), rel=1e-10)
    np.testing.assert_allclose(gradient, differences, 1e-5, 1e-6)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("name", SCORES)
def test_each_score(name):
    assert_agrees(name)


@pytest.mark.parametrize("estimator", ["nrg", "fair", "pwm", "int", "qd", "akr", "akr_circperm"])
def test_each_estimator_of_an_ensembles_crps(estimator):
    assert_agrees("crps_ensemble", estimator=estimator)


def test_a_fit_by_its_crps_is_that_by_ours(table):
    def crps(p, y):
        return scoringrules.crps_normal(y, p.mean, p.sd, backend="krigrad")

    assert krigrad.scoringrules.backends["krigrad"].name == "krigrad"
    ours, theirs = (kg.GaussianProcessRegressor(criterion=rule).fit(*table) for rule in ("crps", crps))
    assert theirs.criterion_value_ == pytest.approx(ours.criterion_value_, rel=1e-6)
