import pickle

import krigrad as kg
import numpy as np
import pytest
from scipy import stats
from scipy.special import gammaln, ndtr

rng = np.random.default_rng(0)
X = rng.random((80, 2))
F = 1.5 * np.sin(5 * X[:, 0]) + X[:, 1] - 0.7
EXPOSURE = rng.uniform(1, 9, 80)
COUNTS = rng.poisson(EXPOSURE * np.exp(F))
LABELS = np.array(["ash", "elm", "oak"])[np.digitize(F + 0.3 * rng.standard_normal(80), [-0.8, 0.6])]


def poisson(y, f):
    return y * f - np.exp(f) - gammaln(y + 1)


def test_a_function_gives_what_the_built_in_family_does(tmp_path):
    own, built_in = (
        kg.GaussianProcessRegressor(family=family).fit(X, COUNTS, exposure=EXPOSURE) for family in (poisson, "poisson")
    )
    np.testing.assert_allclose(own.predict(X), built_in.predict(X), rtol=2e-3)
    np.testing.assert_allclose(own.predict(X, exposure=EXPOSURE), own.predict(X) * EXPOSURE, rtol=1e-3)
    own.save(tmp_path / "own.json")
    np.testing.assert_array_equal(kg.load(tmp_path / "own.json").predict(X), own.predict(X))


def test_a_rule_of_ones_own_has_the_gradient_of_its_value():
    def pearson(p, y):
        return (y - p.mean) ** 2 / p.variance + np.log(p.variance)

    objective = kg.objective(X, COUNTS, family="poisson", criterion=pearson)
    steps = np.diag(1e-4 * objective.values)
    slopes = [(objective(objective.values + h)[0] - objective(objective.values - h)[0]) / (2 * h.sum()) for h in steps]
    np.testing.assert_allclose(objective(objective.values)[1], slopes, rtol=1e-3)


def test_a_density_finds_its_own_parameter():
    def gamma(y, f, shape=kg.positive(1, 0.1, 100)):
        return shape * (np.log(shape * y) - f - y * np.exp(-f)) - np.log(y) - gammaln(shape)

    y = stats.gamma(8, scale=np.exp(F) / 8).rvs(random_state=0)
    gp = kg.GaussianProcessRegressor(family=gamma).fit(X, y)
    assert 5 < gp.parameters_["shape"] < 13


def test_trials_and_censoring():
    trials = np.full(80, 30)
    hits = np.random.default_rng(1).binomial(trials, ndtr(F))
    gp = kg.GaussianProcessRegressor(family="binomial").fit(X, hits, trials=trials)
    assert np.abs(gp.predict(X) - ndtr(F)).mean() < 0.04

    seen = np.minimum(F + 0.1 * np.random.default_rng(1).standard_normal(80), 0.5)
    gp = kg.GaussianProcessRegressor().fit(X, seen, censored=np.where(seen == 0.5, "right", "no"))
    assert gp.predict(X)[F > 1].min() > 0.7


@pytest.mark.parametrize("kind", [kg.GaussianProcessClassifier, kg.AutoClassifier])
def test_three_classes(kind):
    model = kind().fit(X, LABELS)
    chances = model.predict_proba(X)
    assert list(model.classes_) == ["ash", "elm", "oak"]
    np.testing.assert_allclose(chances.sum(1), 1)
    assert model.score(X, LABELS) > 0.8
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(model)).predict_proba(X), chances)


def test_a_saved_classifier_keeps_its_labels(tmp_path):
    labels = np.where(LABELS == "oak", "oak", "other")
    model = kg.GaussianProcessClassifier().fit(X, labels)
    model.save(tmp_path / "model.json")
    np.testing.assert_array_equal(kg.load(tmp_path / "model.json").predict(X), model.predict(X))


def test_a_value_outside_the_family_names_its_row():
    with pytest.raises(ValueError, match="row 3"):
        kg.GaussianProcessRegressor(family="poisson").fit(X, np.where(np.arange(80) == 3, -1, COUNTS))


def test_a_score_needs_the_exposure():
    gp = kg.GaussianProcessRegressor(family="poisson").fit(X, COUNTS, exposure=EXPOSURE)
    assert gp.score(X, COUNTS, exposure=EXPOSURE) > 0.8
    with pytest.raises(ValueError, match="exposure"):
        gp.score(X, COUNTS)


def test_one_of_three_classes_is_chosen_by_its_label():
    model = kg.GaussianProcessClassifier().fit(X, LABELS)
    assert model.to_dict("elm")["event"] == "elm"
    with pytest.raises(ValueError, match="label="):
        model.summary()
