"""The estimators against scikit-learn's conventions, its own process, and the command."""

import json
import pickle

import krigrad as kg
import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn import gaussian_process
from sklearn.gaussian_process.kernels import Matern, WhiteKernel
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

NEW = np.array([[0.3, 0.6], [0.8, 0.1], [0.81, 0.1]])


@parametrize_with_checks(
    [kg.GaussianProcessRegressor(), kg.AutoRegressor(), kg.GaussianProcessClassifier(), kg.AutoClassifier()]
)
def test_scikit_learns_checks(estimator, check):
    check(estimator)


def test_at_given_values_it_is_scikit_learns_process(table):
    theirs = gaussian_process.GaussianProcessRegressor(2 * Matern([0.4, 1], nu=2.5) + WhiteKernel(0.01), optimizer=None)
    kernel = kg.kernel("matern52", variance=2, lengthscale=[0.4, 1])
    ours = kg.GaussianProcessRegressor(kernel, noise=0.01, trend="zero", criterion="ml", search=False)
    for option in ("return_std", "return_cov"):
        results = (gp.fit(*table).predict(NEW, **{option: True}) for gp in (ours, theirs))
        for found, expected in zip(*results, strict=True):
            np.testing.assert_allclose(found, expected, 1e-6)
    assert -60 * ours.criterion_value_ == pytest.approx(theirs.log_marginal_likelihood_value_)
    np.testing.assert_allclose(np.cov(ours.sample_y(NEW, 20_000)), ours.predict(NEW, return_cov=True)[1], atol=6e-4)


def woods():
    days = np.random.default_rng(0).permutation(90)
    frame = pd.DataFrame({"when": pd.Timestamp("2024-01-01") + pd.to_timedelta(days, "D")})
    frame["wood"] = np.array(["oak", "ash", "elm"])[days % 3]
    return frame, pd.Series(np.exp(np.sin(days / 15) + days % 3 + 0.05 * np.cos(days**2)), name="sag")


def test_frames_give_the_commands_model_and_files_go_both_ways(command, tmp_path):
    frame, y = woods()
    frame.assign(sag=y).to_csv(tmp_path / "d.csv", index=False)
    flags = "--categorical wood --transform log --errors --folds 5 --criterion crps --held-out h.csv --out theirs.json"
    summary = json.loads(command("fit", "d.csv", "--json", *flags.split()))
    gp = kg.GaussianProcessRegressor(y_transform="log", errors=True, folds=5, criterion="crps").fit(frame, y)
    assert gp.parameters_ == pytest.approx(summary["parameters"], rel=1e-6)
    assert gp.standard_errors_ == pytest.approx(summary["errors"], rel=1e-4)
    assert gp.loo_scores_ == pytest.approx(summary["loo"], rel=1e-6)
    np.testing.assert_allclose(gp.held_out().z, pd.read_csv(tmp_path / "h.csv")["z"], 1e-5)

    gp.save(tmp_path / "ours.json")
    command("predict", "ours.json", "d.csv", "--quantiles", "0.1", "--out", "p.csv")
    expected = pd.read_csv(tmp_path / "p.csv")[["q0.1"]]
    reordered = frame.assign(more=1).iloc[:, ::-1]
    polars = pl.DataFrame(
        {"when": list(frame["when"].dt.date), "wood": pl.Series(list(frame["wood"]), dtype=pl.Categorical)}
    )
    for model in (gp, kg.load(tmp_path / "theirs.json"), pickle.loads(pickle.dumps(gp))):
        for points in (frame, reordered, polars):
            np.testing.assert_allclose(model.predict_quantiles(points, [0.1]), expected, 1e-6)


def test_auto_and_compare_give_the_commands_results(table, command, tmp_path):
    x, y = table
    pd.DataFrame({"x1": x[:, 0], "x2": x[:, 1], "y": y}).to_csv(tmp_path / "d.csv", index=False)
    command("auto", "d.csv", "--out", "m.json")
    loaded = kg.load(tmp_path / "m.json")
    assert isinstance(loaded, kg.AutoRegressor) and sum(
        member["weight"] for member in loaded.members_
    ) == pytest.approx(1)
    np.testing.assert_allclose(kg.AutoRegressor().fit(x, y).predict(NEW), loaded.predict(NEW), 1e-9)

    expected = json.loads(command("compare", "d.csv", "--kernel", "matern12", "--kernel", "gaussian", "--json"))[
        "ranking"
    ]
    with pytest.warns(kg.KrigradWarning, match="nonsense is not ranked"):
        found = kg.compare(
            {name: kg.GaussianProcessRegressor(name) for name in ("matern12", "nonsense", "gaussian")}, x, y
        )
    for ours, theirs in zip(found, expected, strict=True):
        assert (ours["name"], ours["behind_se"]) == (theirs["kernel"], pytest.approx(theirs["behind_se"]))


def test_several_outputs_are_independent_models(table):
    x, y = table
    both = kg.GaussianProcessRegressor().fit(x, np.column_stack([y, y**2]))
    second = kg.GaussianProcessRegressor().fit(x, y**2)
    assert both.parameters_[1] == second.parameters_
    np.testing.assert_array_equal(
        both.predict(NEW, return_cov=True)[1][..., 1], second.predict(NEW, return_cov=True)[1]
    )
    np.testing.assert_array_equal(both.predict_quantiles(NEW, [0.2])[:, 1], second.predict_quantiles(NEW, [0.2]))
    assert both.sample_y(NEW, 5).shape == (3, 2, 5)
    with pytest.raises(ValueError, match="output=0 to 1"):
        both.summary()


def test_a_grid_search_over_a_pipeline(table):
    pipeline = make_pipeline(StandardScaler(), kg.GaussianProcessRegressor())
    search = GridSearchCV(pipeline, {"gaussianprocessregressor__kernel": ["linear", "matern52"]}, cv=3).fit(*table)
    assert search.best_index_ == 1 and search.best_score_ > 0.95


def test_a_long_table_gets_neighbours_and_says_so():
    x = np.random.default_rng(0).random((20_001, 1))
    with pytest.warns(kg.KrigradWarning, match="too many for the exact model"):
        gp = kg.GaussianProcessRegressor(noise=0.01, search=False).fit(x, np.sin(5 * x[:, 0]))
    assert gp.predict([[0.3]], neighbors=10) == pytest.approx(np.sin(1.5), abs=1e-2)
    with pytest.raises(ValueError, match="limit of 100"):
        gp.set_params(max_rows=100).fit(x, x[:, 0])


def test_warnings_point_at_the_caller_and_bad_cells_are_named():
    frame, y = woods()
    gp = kg.GaussianProcessRegressor().fit(frame, y)
    with pytest.warns(kg.KrigradWarning, match="wood") as caught:
        gp.predict(frame.assign(wood="teak"))
    assert caught[0].filename == __file__
    with pytest.raises(ValueError, match="`wood` is missing.*row 4"):
        gp.fit(frame.assign(wood=frame["wood"].mask(frame.index == 4)), y)
    with pytest.raises(ValueError, match="fitted on dates"):
        gp.predict(frame.assign(when=3.0))


def test_known_noise_is_asked_for_again(table):
    gp = kg.GaussianProcessRegressor().fit(*table, noise_variances=0.0025)
    with pytest.warns(kg.KrigradWarning, match="row by row"):
        latent = gp.predict(NEW, return_std=True)[1]
    np.testing.assert_allclose(gp.predict(NEW, return_std=True, noise_variances=0.01)[1] ** 2, latent**2 + 0.01)


def test_the_summary_the_report_and_the_progress(tmp_path, capsys):
    frame, y = woods()
    gp = kg.GaussianProcessRegressor(verbose=1).fit(frame.rename(columns={"wood": "<b>"}), y)
    assert "iteration" in capsys.readouterr().err
    assert "when (dates, in days)" in str(gp.summary())
    assert "&lt;b&gt; (3 levels)" in gp._repr_mimebundle_()["text/html"]
    assert gp.report(tmp_path / "r.html").html == (tmp_path / "r.html").read_text() and "<svg" in gp.report().html
