"""Rows that lack an input."""

import krigrad as kg
import numpy as np
import pandas as pd
import pytest

RNG = np.random.default_rng(0)
FRAME = pd.DataFrame({"a": RNG.random(60), "b": RNG.random(60), "wood": RNG.choice(["ash", "oak"], 60)})
Y = np.sin(5 * FRAME["a"]) + FRAME["b"] + (FRAME["wood"] == "oak") + RNG.normal(0, 0.02, 60)
GAPS = FRAME.assign(b=FRAME["b"].mask(FRAME.index % 6 == 0), wood=FRAME["wood"].mask(FRAME.index % 7 == 0))


def fitted(estimator, X):
    with pytest.warns(UserWarning) as warnings:
        gp = estimator(keep_missing=True).fit(X, Y)
    assert any("lack an input" in str(warning.message) for warning in warnings)
    return gp


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("estimator", [kg.GaussianProcessRegressor, kg.AutoRegressor])
def test_gaps_widen_the_intervals_also_of_a_loaded_model(estimator, tmp_path):
    with pytest.raises(ValueError, match="keep_missing=True"):
        estimator().fit(GAPS, Y)
    gp = fitted(estimator, GAPS)
    gp.save(tmp_path / "model.json")
    new = pd.DataFrame({"a": [0.5, 0.5, 0.5, None], "b": [0.5, None, 0.5, 0.5], "wood": ["oak", "oak", None, "oak"]})
    with pytest.warns(UserWarning, match="3 row"):
        mean, sd = gp.predict(new, return_std=True)
    assert (sd[1:] > 3 * sd[0]).all()
    np.testing.assert_array_equal(kg.load(tmp_path / "model.json").predict(new), mean)
    np.testing.assert_allclose(gp.predict(new.iloc[[2]]), mean[2])


@pytest.mark.filterwarnings("ignore")
def test_every_spelling_of_a_gap_is_the_same_and_infinity_is_none():
    numbers = GAPS[["a", "b"]]
    expected = fitted(kg.GaussianProcessRegressor, numbers).criterion_value_
    for X in [numbers.to_numpy(), numbers.astype("Float64")]:
        assert fitted(kg.GaussianProcessRegressor, X).criterion_value_ == expected
    with pytest.raises(ValueError, match="infinite"):
        kg.GaussianProcessRegressor(keep_missing=True).fit(numbers.fillna(np.inf).to_numpy(), Y)
