"""A transform, a noise, a mean, a trend and a joint rule of one's own, and the posterior, against kriging in NumPy."""

import io
import pickle

import krigrad as kg
import numpy as np
import pytest
from scipy import optimize, special, stats

GP = kg.GaussianProcessRegressor
AT = {"kernel": "gaussian(variance=1.3, lengthscale=[0.3, 0.8])", "trend": "zero", "search": False}
NEW = np.random.default_rng(1).random((5, 2))
NOISE = 0.02
close = np.testing.assert_allclose


def covariance(a, b):
    return 1.3 * np.exp(-(((a[:, None] - b) / [0.3, 0.8]) ** 2).sum(-1) / 2)


def krige(x, y, noise=NOISE):
    weights = np.linalg.solve(covariance(x, x) + noise * np.eye(len(x)), covariance(x, NEW))
    return weights.T @ y, covariance(NEW, NEW) - weights.T @ covariance(x, NEW)


def cubic(y, bend=kg.positive(0.3, 0.01, 10)):
    return y + bend * y**3


def growing(x, slope=kg.real(1.5, -9, 9)):
    return np.exp(slope * x[:, 0])


def decay(x, rate=kg.positive(2, 0.1, 50)):
    return 3 * np.exp(-rate * x[:, 0])


def waves(x):
    return np.column_stack([np.sin(5 * x[:, 0]), x[:, 1]])


def test_a_transform_is_inverted(table):
    x, y = table
    gp = GP(**AT, noise=NOISE, y_transform=cubic).fit(x, y)
    close(cubic(gp.predict_quantiles(NEW, [0.5])[:, 0], 0.3), krige(x, cubic(y, 0.3))[0], 1e-8)


def test_a_noise_multiplies_the_parameter(table):
    x, y = table
    gp = GP(**AT, noise=growing, start={"noise": NOISE}).fit(x, y)
    mean, joint = krige(x, y, NOISE * growing(x, 1.5))
    close(gp.predict(NEW, return_std=True), [mean, np.sqrt(np.diag(joint) + NOISE * growing(NEW, 1.5))], 1e-8)


@pytest.mark.parametrize("solver", [{}, {"neighbors": 200}, {"neighbors": 200, "inducing": 10}])
@pytest.mark.parametrize("repeats", [1, 2])
def test_a_mean_is_taken_off_and_put_back_by_every_solver(table, solver, repeats):
    x = np.tile(table[0], (repeats, 1))
    y = np.tile(table[1], repeats) + 0.1 * np.cos(np.arange(len(x)))
    residuals = y - decay(x, 2)
    gp = GP(**AT, noise=NOISE, mean=decay, criterion="ml", **solver).fit(x, y)
    close(gp.predict(NEW), decay(NEW, 2) + krige(x, residuals)[0], 1e-6)
    prior = stats.multivariate_normal(cov=covariance(x, x) + NOISE * np.eye(len(x)))
    close(gp.criterion_value_, -prior.logpdf(residuals) / len(x), 1e-6)
    without = GP(**AT, noise=NOISE, **solver).fit(x, residuals)
    close(gp.held_out().mean, without.held_out().mean + decay(x, 2), 1e-6)


def test_a_means_parameter_is_found_on_a_long_table():
    rng = np.random.default_rng(0)
    x = rng.random((3000, 1))
    gp = GP(mean=decay, neighbors=10).fit(x, decay(x, 7) + 0.05 * rng.standard_normal(3000))
    assert gp.parameters_["rate"] == pytest.approx(7, rel=0.05)


def test_a_trend_is_estimated_by_generalised_least_squares(table):
    x, y = table
    gp = GP(**(AT | {"trend": waves}), noise=NOISE).fit(x, y)
    whitened = np.linalg.solve(covariance(x, x) + NOISE * np.eye(len(x)), waves(x))
    coefficients = np.linalg.solve(waves(x).T @ whitened, whitened.T @ y)
    close(gp.predict(NEW), waves(NEW) @ coefficients + krige(x, y - waves(x) @ coefficients)[0], 1e-7)


def test_all_parts_travel_in_a_pickle_and_to_the_command(table, command, tmp_path):
    gp = GP(y_transform=cubic, noise=growing, mean=decay, trend=waves).fit(*table)
    expected = gp.predict(NEW)
    close(pickle.loads(pickle.dumps(gp)).predict(NEW), expected, 1e-12)
    gp.save(tmp_path / "model.json")
    np.savetxt(tmp_path / "new.csv", NEW, delimiter=",", header="x1,x2", comments="")
    printed = np.genfromtxt(io.StringIO(command("predict", "model.json", "new.csv")), delimiter=",", names=True)
    close(printed["mean"], expected, 1e-9)


@pytest.mark.parametrize(
    "settings, words",
    [
        ({"mean": lambda x: x[:, 0] - x[:, 0].mean()}, "each row by itself"),
        ({"mean": lambda x: x}, "one number for each row"),
        ({"y_transform": lambda y: np.cos(3 * y)}, "increasing"),
        ({"noise": lambda x: x[:, 0] - 0.5}, "noise"),
    ],
)
def test_an_unsound_part_is_refused(table, settings, words):
    with pytest.raises(ValueError, match=words):
        GP(**settings).fit(*table)


def test_a_joint_rule_gives_the_joint_log_score(table):
    def log_score(p, y):
        errors = y - p.mean
        quadratic = errors @ np.linalg.solve(p.covariance, errors)
        return (quadratic + np.linalg.slogdet(2 * np.pi * p.covariance)[1]) / 2

    groups = np.sqrt(np.arange(60)).astype(int)
    own, built_in = (
        GP(**AT, noise=NOISE, criterion=criterion).fit(*table, groups=groups).criterion_value_
        for criterion in (kg.joint(log_score), "joint-nlpd")
    )
    close(own, built_in, 1e-9)


def test_the_posterior_and_its_gradient(table):
    gp = GP(**AT, noise=NOISE).fit(*table)
    mean, joint = krige(*table)
    close(gp.posterior(NEW).mean, mean, 1e-8)
    close(gp.posterior(NEW).covariance, joint, 0, 1e-9)

    def worth(x):
        p = gp.posterior(x.reshape(-1, 2))
        return np.sum(p.mean + p.sd) + p.covariance.sum()

    close(kg.grad(worth)(NEW.ravel()), optimize.approx_fprime(NEW.ravel(), worth, 1e-7), 1e-4, 1e-4)


def test_observing_rows_leaves_the_first_estimator(table):
    x, y = table
    first = GP(**AT, noise=NOISE).fit(x[:40], y[:40])
    close(first.observe(x[40:], y[40:]).predict(NEW), krige(x, y)[0], 1e-8)
    close(first.predict(NEW), krige(x[:40], y[:40])[0], 1e-8)


def test_an_objective_has_the_gradient_of_its_values(table):
    dawson = kg.primitive(special.dawsn, lambda x: 1 - 2 * x * special.dawsn(x))

    def rule(p, y):
        return dawson(y - p.mean) ** 2 - p.logpdf(y)

    objective = kg.objective(*table, criterion=rule, noise=NOISE)
    differences = optimize.approx_fprime(objective.values, lambda values: objective(values)[0], 1e-7)
    close(objective(objective.values)[1], differences, 1e-3, 1e-5)


def test_weights_that_a_rule_closes_over_are_refused_on_a_sample():
    rng = np.random.default_rng(0)
    x, weights = rng.random((3000, 2)), rng.random(3000)

    def weighted(p, y):
        return weights * abs(y - p.mean)

    with pytest.raises(ValueError, match="weights="):
        GP(criterion=weighted, neighbors=10).fit(x, x.sum(1) + 0.1 * rng.standard_normal(3000))
