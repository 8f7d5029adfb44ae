import krigrad as kg
import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr


@pytest.fixture
def gp(table):
    return kg.GaussianProcessRegressor().fit(table[0][:15], table[1][:15])


def test_a_goal_of_ones_own_agrees_with_the_built_in_one(gp):
    def improvement(p):
        z = (p.least_mean - p.mean) / p.sd
        return p.sd * (z * ndtr(z) + np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi))

    own, built_in = (gp.suggest(goal, return_details=True) for goal in (improvement, "minimize"))
    np.testing.assert_allclose(own.points, built_in.points, atol=2e-3)
    np.testing.assert_allclose(np.log(own.value), built_in.value, atol=1e-4)
    np.testing.assert_allclose(own.mean, gp.predict(own.points))


def test_a_goal_for_the_whole_batch_beats_random_batches(gp):
    def entropy(p):
        return np.linalg.slogdet(p.covariance)[1]

    found = gp.suggest(entropy, 3, [(0, 1), (0, 1)], return_details=True)
    np.testing.assert_allclose(found.value, entropy(gp.posterior(found.points)), rtol=1e-6)
    batches = np.random.default_rng(0).random((100, 3, 2))
    assert found.value[0] > max(entropy(gp.posterior(batch)) for batch in batches)


def test_frames_keep_their_names_levels_and_dates():
    runs = pd.DataFrame(kg.design({"heat": (20, 80), "wood": ["oak", "ash"]}, 16))
    runs["day"] = pd.Timestamp("2024-01-01") + pd.to_timedelta(np.arange(16) * 7 % 16, "D")
    gp = kg.GaussianProcessRegressor().fit(runs, (runs.heat - 60) ** 2 / 100 - 3 * (runs.wood == "ash"))
    best = gp.suggest("minimize", ranges={"heat": (20, 80, 5)})
    assert list(best.columns) == ["heat", "wood", "day"]
    assert (best.heat[0], best.wood[0]) == (60, "ash")
    assert best.day[0] == best.day[0].normalize()
    assert len(gp.predict(best)) == 1


def test_candidates_come_back_as_they_were_given(gp):
    candidates = np.array([[0.3, 0.9], [0.95, 0.05], [0.6, 0.5]])
    np.testing.assert_array_equal(gp.suggest("minimize", candidates=candidates), candidates[[1]])
    with pytest.raises(ValueError, match="not both"):
        gp.suggest("minimize", ranges={0: (0, 1)}, candidates=candidates)


def test_the_command_suggests_the_same(gp, command, tmp_path):
    gp.save(tmp_path / "model.json")
    printed = command("suggest", "model.json", "--goal", "explore", "--count", "2")
    points = np.genfromtxt(printed.splitlines(), delimiter=",", skip_header=1)[:, :2]
    np.testing.assert_allclose(gp.suggest("explore", 2), points, atol=1e-9)


@pytest.mark.parametrize("day", [str, pd.Timestamp, np.datetime64])
def test_a_design_takes_the_days_between_two_dates(day):
    days = kg.design({"day": (day("2025-01-01"), day("2025-01-04"))}, 4)["day"]
    np.testing.assert_array_equal(np.sort(days), pd.date_range("2025-01-01", periods=4))


def test_three_numbers_in_a_list_are_not_taken_for_steps():
    with pytest.raises(ValueError, match="tuple"):
        kg.design({"heat": [-1, 0, 1]})
