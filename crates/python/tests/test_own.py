"""Rules, kernels and criteria that are written in Python, against the built-in ones."""

import json
import pickle
import random

import krigrad as kg
import numpy as np
import pytest
from scipy.special import gammaln
from sklearn.gaussian_process import kernels


def nlpd(p, y):
    return 0.5 * ((y - p.mean) ** 2 / p.variance + np.log(2 * np.pi * p.variance))


def student(p, y, df=kg.positive(10, 1, 200)):
    constant = gammaln(df / 2) - gammaln((df + 1) / 2) + 0.5 * np.log(df * np.pi)
    return (df + 1) / 2 * np.log1p(p.standardize(y) ** 2 / df) + np.log(p.sd) + constant


def quadratic(a, b, lengthscale, alpha=kg.positive(1, 0.01, 1e3)):
    # In this form the distances are not fused, so arrays of three axes are tried.
    squares = ((a[:, None, :] - b[None, :, :]) ** 2 * lengthscale**-2).sum(-1)
    return (1 + squares / (2 * alpha)) ** -alpha


def likelihood(gp):
    factor = np.linalg.cholesky(gp.covariance)
    z = kg.ops.solve_triangular(factor, gp.outputs, lower=True)
    return 0.5 * np.mean(z**2) + np.log(np.diag(factor)).sum() / gp.outputs.size + 0.5 * np.log(2 * np.pi)


def standardised(a, b, lengthscale):
    sd = np.vstack([a, b]).std(0) + 1e-9
    return np.exp(-kg.ops.squared_distances(a / sd, b / sd, lengthscale))


MASK = np.arange(60) < 20


def assert_same(table, ours, built_in):
    found, expected = (kg.evaluate_hessian(*table, noise=0.01, **settings) for settings in (ours, built_in))
    assert found[0] == pytest.approx(expected[0], rel=1e-9)
    assert found[1] == pytest.approx(expected[1], rel=1e-7)
    np.testing.assert_allclose(found[2], expected[2], 1e-6, 1e-7)


@pytest.mark.parametrize("more", [{}, {"folds": 5, "weights": np.arange(60.0)}, {"neighbors": 8}])
def test_a_rule(table, more):
    assert_same(table, {"criterion": nlpd} | more, {"criterion": "nlpd"} | more)


def test_a_rule_keeps_its_digits_far_from_zero(table):
    x, y = table
    y = np.round(y * 1024) / 1024
    values = [kg.evaluate(x, y + shift, criterion=nlpd, noise=0.01, start={"variance": 1})[0] for shift in (0, 2.0**40)]
    assert values[0] == pytest.approx(values[1], rel=1e-7)


@pytest.mark.parametrize("options", [{}, {"tensor": True}, {"warp": True, "alpha": 2}, {"columns": ["x2"]}])
def test_a_kernel_with_options_in_a_sum(table, options):
    ours, built_in = (kg.kernel(kernel, **options) + "linear" for kernel in (quadratic, "rq"))
    assert_same(table, {"kernel": ours}, {"kernel": built_in})


def test_criteria(table):
    assert_same(table, {"criterion": likelihood, "trend": "zero"}, {"criterion": "ml", "trend": "zero"})
    assert_same(table, {"criterion": lambda gp: nlpd(gp.loo(), gp.outputs).mean()}, {"criterion": "nlpd"})
    labels = np.arange(60) % 4
    by_groups = {"criterion": "nlpd", "groups": labels}
    assert_same(table, {"criterion": lambda gp: nlpd(gp.k_fold(labels), gp.outputs).mean()}, by_groups)
    folds = [np.flatnonzero(labels == label) for label in range(4)]

    def by_splits(gp):
        return nlpd(gp.held_out((fold, fold) for fold in folds), gp.outputs[np.concatenate(folds)]).mean()

    assert_same(table, {"criterion": by_splits}, by_groups)
    penalised = kg.evaluate(*table, noise=0.01, criterion=lambda gp: gp.criterion("reml") + gp.parameter("noise"))
    assert penalised[1]["noise"] == pytest.approx(kg.evaluate(*table, noise=0.01)[1]["noise"] + 1)


def test_outputs_that_are_changed_in_place_are_not_those_that_are_held_out(table):
    def in_place(gp):
        y = gp.outputs
        y -= 1
        return np.mean((y - gp.loo().mean) ** 2)

    assert_same(table, {"criterion": in_place}, {"criterion": kg.formula("(y - 1 - mu)^2")})


def test_a_rules_own_parameter_is_fitted_as_a_formulas_is():
    rng = np.random.default_rng(0)
    x = rng.random((300, 1))
    y = np.sin(5 * x[:, 0]) + 0.1 * rng.standard_t(3, 300)
    text = "(df+1)/2 * log1p((y-mu)^2/var/df) + ln(sd) + lgamma(df/2) - lgamma((df+1)/2) + ln(df*pi)/2"
    rules = (student, kg.formula(text, df=kg.positive(10, 1, 200)))
    found = [kg.GaussianProcessRegressor(criterion=rule).fit(x, y).parameters_["df"] for rule in rules]
    assert 2 < found[0] < 5 and found[0] == pytest.approx(found[1], rel=1e-2)


def test_a_kernel_goes_into_the_file_and_the_command_predicts_from_it(table, command, tmp_path):
    gp = kg.GaussianProcessRegressor(quadratic).fit(*table)
    gp.save(tmp_path / "m.json")
    (tmp_path / "new.csv").write_text("x1,x2\n0.3,0.6\n")
    expected = np.ravel(gp.predict([[0.3, 0.6]], return_std=True))
    line = command("predict", "m.json", "new.csv").splitlines()[1]
    np.testing.assert_allclose(np.array(line.split(",")[2:4], dtype=float), expected, 1e-12)
    assert pickle.loads(pickle.dumps(gp)).predict([[0.3, 0.6]]) == expected[0]


def test_a_damaged_program_is_refused_without_a_panic(table, tmp_path):
    path = tmp_path / "m.json"
    kg.GaussianProcessRegressor(quadratic, search=False).fit(*table).save(path)
    text = path.read_text()
    ops = "ask parameter constant item size index reshape concatenate sum amax matmul select powi matern cholesky loo"
    ops += " diagonal_matrix squared_distances solve add_diagonal symmetric_eigen transpose system"
    rng = random.Random(0)
    refusals = 0
    for _ in range(1500):
        file = json.loads(text)
        steps = file["own_code"]["programs"][0]["steps"]
        place = rng.randrange(len(steps))
        numbers = [rng.choice([-(2**63), -2, -1, 0, 1, 2, 3, 2**62]) for _ in range(3)]
        damage = {
            "op": rng.choice(ops.split()),
            "of": [rng.randrange(place + 1) for _ in range(rng.randrange(4))],
            "integers": numbers[: rng.randrange(4)],
            "keys": rng.choices(["new", {"at": numbers[0]}, {"range": numbers}, {"list": numbers}], k=rng.randrange(4)),
        }
        steps[place] |= dict(rng.sample(sorted(damage.items()), rng.randint(1, 4)))
        path.write_text(json.dumps(file))
        try:
            kg.load(path)
        except ValueError as error:
            assert "could not go on" not in str(error), steps[place]
            refusals += 1
    assert refusals > 1000

    file["own_code"]["programs"][0]["steps"] = [{"op": "ask", "name": "a"}] * 2001
    path.write_text(json.dumps(file))
    with pytest.raises(ValueError, match="limit of 2000 steps"):
        kg.load(path)


@pytest.mark.parametrize(
    "settings, words",
    [
        ({"criterion": lambda p, y: nlpd(p, y).mean()}, "a score for each"),
        ({"criterion": lambda p, y: nlpd(p, y) * np.ones(7)}, "cannot be broadcast"),
        ({"kernel": lambda a, b: a @ b.T / len(a)}, r"\.size"),
        ({"criterion": lambda p, y, df: y}, "need defaults"),
        ({"criterion": lambda gp: gp.outputs}, "one number"),
        ({"criterion": likelihood, "neighbors": 5}, "neighbours"),
        ({"kernel": lambda a, b: a}, "a covariance for each row"),
        ({"kernel": lambda a, b: np.exp(-kg.ops.squared_distances(a - a.mean(0), b))}, "kernel"),
        ({"kernel": standardised}, "independence from the other rows"),
        ({"criterion": lambda gp: gp.held_out([(MASK, MASK)]).variance.mean()}, "flatnonzero"),
        ({"kernel": 2 * kernels.Matern([1, 1], nu=1.5) + kernels.WhiteKernel()}, "kernel='matern32'"),
        ({"kernel": kernels.RBF() * kernels.ExpSineSquared()}, r"gaussian\(isotropic=true\) \* periodic"),
    ],
)
def test_mistakes_are_named(table, settings, words):
    with pytest.raises((TypeError, ValueError), match=words):
        kg.GaussianProcessRegressor(**settings).fit(*table)
