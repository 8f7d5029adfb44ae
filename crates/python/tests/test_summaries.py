"""What an estimator says of its fit, against what the command says."""

import json
import pickle
import re
from pathlib import Path

import krigrad as kg
import numpy as np
import pandas as pd
import pytest

SENTENCES = ("warnings", "suggestions", "note", "other_columns")


@pytest.fixture
def skewed(table, tmp_path):
    x, y = table[0], np.exp(3 * table[1])
    pd.DataFrame({"x1": x[:, 0], "x2": x[:, 1], "y": y}).to_csv(tmp_path / "d.csv", index=False)
    return x, y


def without(keys, summary):
    return {key: value for key, value in summary.items() if key not in keys}


@pytest.mark.parametrize(
    "flags, settings",
    [
        (["--errors", "--trend", "linear"], {"errors": True, "trend": "linear"}),
        (["--neighbors", "5", "--inducing", "8"], {"neighbors": 5, "inducing": 8}),
        (["--neighbors", "10", "--criterion", "crps"], {"neighbors": 10, "criterion": "crps"}),
        (["--transform", "log", "--robust"], {"y_transform": "log", "robust": True}),
    ],
)
def test_to_dict_has_the_commands_keys_and_numbers(skewed, command, flags, settings):
    said = json.loads(command("fit", "d.csv", "--json", *flags))
    gp = kg.GaussianProcessRegressor(**settings).fit(*skewed)
    ours = json.loads(json.dumps(gp.to_dict()))
    assert without(SENTENCES, ours) == without(SENTENCES, said)
    for key in ("warnings", "suggestions"):
        assert len(ours.get(key, [])) == len(said.get(key, []))
    assert list(gp.loo_scores_) == ["rmse", "q2", "crps", "nlpd", "pva", "coverage"]


def test_advice_is_spelt_as_keywords(skewed):
    gp = kg.GaussianProcessRegressor(bounds={"lengthscale": (0.01, 0.02)}).fit(*skewed)
    assert any("`bounds`" in sentence for sentence in gp.warnings_)
    suggestions = kg.GaussianProcessRegressor().fit(*skewed).to_dict()["suggestions"]
    assert any("y_transform=" in sentence for sentence in suggestions)
    assert not re.search(r"--\w", f"{gp.summary()} {suggestions}")


def test_a_members_command_gives_that_member(skewed):
    for member in kg.AutoRegressor().fit(*skewed).to_dict()["members"]:
        estimator = eval(member["command"], {"GaussianProcessRegressor": kg.GaussianProcessRegressor})
        assert estimator.fit(*skewed).parameters_ == pytest.approx(member["parameters"], rel=1e-6)


def test_a_pickle_keeps_the_summary(skewed):
    for estimator in (kg.GaussianProcessRegressor(errors=True), kg.AutoRegressor()):
        estimator.fit(*skewed)
        assert pickle.loads(pickle.dumps(estimator)).to_dict() == estimator.to_dict()


def test_pickles_of_the_first_release_open_whole():
    """Each estimator in the file comes with what it gave in that release."""
    for estimator, expected in pickle.loads((Path(__file__).parent / "data/released.pickle").read_bytes()):
        np.testing.assert_allclose(estimator.predict([[0.4]], return_std=True), expected.pop("prediction"), 1e-8)
        assert {name: getattr(estimator, name) for name in expected} == expected
        assert "CRPS" in str(estimator.summary())
