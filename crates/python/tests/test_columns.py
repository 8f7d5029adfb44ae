"""Columns whose meaning could change on the way: with their dtype, between fit and predict, or to the command."""

import functools
import warnings

import krigrad as kg
import numpy as np
import pandas as pd
import pytest

RNG = np.random.default_rng(0)
U = RNG.random(60)
CODES = np.arange(60) % 2
Y = np.sin(5 * U) + 3 * CODES + 0.05 * RNG.standard_normal(60)
HOURS = pd.Series(pd.to_timedelta(12 * CODES + 6, "h"))
GP = kg.GaussianProcessRegressor
SPELLINGS = {
    "truth values": CODES > 0,
    "integers": CODES,
    "floats": 1.0 * CODES,
    "text": CODES.astype(str),
    "text of floats": (1.0 * CODES).astype(str),
    "mixed": np.array([False, True, 0, 1.0, "0", " 1"] * 10, dtype=object),
}


def predicted_by_command(command, folder, gp, frame):
    gp.save(folder / "m.json")
    frame.to_csv(folder / "new.csv", index=False)
    command("predict", "m.json", "new.csv", "--out", "out.csv")
    return pd.read_csv(folder / "out.csv")["mean"]


@pytest.mark.parametrize("fitted", SPELLINGS)
def test_a_level_keeps_its_meaning_in_any_dtype(fitted, command, tmp_path):
    gp = GP(categorical=["g"]).fit(pd.DataFrame({"u": U, "g": SPELLINGS[fitted]}), Y)
    for levels in SPELLINGS.values():
        frame = pd.DataFrame({"u": U, "g": levels})
        np.testing.assert_allclose(gp.predict(frame), Y, atol=0.2)
        np.testing.assert_allclose(predicted_by_command(command, tmp_path, gp, frame), gp.predict(frame), 1e-9)


@pytest.mark.parametrize("categorical", [None, ["g"]])
@pytest.mark.parametrize("column", [CODES > 0, HOURS, HOURS.dt.as_unit("s"), pd.Timestamp("2024-03-01") + HOURS])
def test_the_command_reads_what_pandas_writes(column, categorical, command, tmp_path):
    frame = pd.DataFrame({"u": U, "g": column})
    gp = GP(categorical=categorical).fit(frame, Y)
    np.testing.assert_allclose(predicted_by_command(command, tmp_path, gp, frame), gp.predict(frame), atol=1e-6)


def test_levels_that_look_the_same_are_one():
    labels = ["caf\u00e9", "tea", "cafe\u0301", " tea "] * 15
    gp = GP().fit(pd.DataFrame({"u": U, "g": labels}), Y)
    assert sum(name.startswith("level_scale") for name in gp.parameters_) == 2


def test_an_identifier_is_noticed():
    with pytest.warns(kg.KrigradWarning, match="`run` counts the rows"):
        GP().fit(pd.DataFrame({"run": 1001 + np.arange(60), "u": U}), Y)


def test_an_array_of_durations_is_in_days_whatever_its_unit():
    hours = np.arange(60).astype("timedelta64[h]")[:, None]
    gp = GP().fit(hours, np.sin(np.arange(60) / 5))
    np.testing.assert_allclose(gp.predict(hours.astype("timedelta64[ns]")), gp.predict(np.arange(60)[:, None] / 24))
    with pytest.raises(ValueError, match="missing"):
        gp.predict(np.array([["NaT"]], dtype="timedelta64[s]"))


@pytest.mark.parametrize("name", ["y", "weights", "noise_variances", "groups"])
def test_masks_and_durations_do_not_become_numbers(name):
    def fit(values):
        GP(criterion="crps").fit(U[:, None], **{"y": Y, name: values})

    with pytest.raises(ValueError, match="masked"):
        fit(np.ma.masked_less(U, 0.1))
    with pytest.raises(ValueError, match="missing" if name == "groups" else "durations"):
        fit(HOURS.where(U > 0.1))


def test_sample_weight_says_what_to_write():
    for estimator in (GP(), kg.AutoRegressor()):
        with pytest.raises(TypeError, match="noise_variances=.*weights="):
            estimator.fit(U[:, None], Y, sample_weight=U)


def second_column(a, b, length=kg.positive(0.3, 0.01, 10)):
    return np.exp(-((a[:, 1, None] - b[:, 1]) ** 2) / length**2)


def last_column_is_a_task(a, b, lengthscale):
    same = a[:, -1, None] == b[:, -1]
    return np.exp(-kg.ops.squared_distances(a[:, :-1], b[:, :-1], lengthscale[:-1])) * (1 + same)


def cauchy(a, b, lengthscale):
    return 1 / (1 + kg.ops.squared_distances(a, b, lengthscale))


def test_an_own_kernel_counts_constant_columns_too():
    y = Y - 3 * CODES
    x = np.column_stack([np.full(60, 7.0), U, RNG.random(60)])
    np.testing.assert_allclose(GP(second_column).fit(x, y).predict(x), y, atol=0.2)
    assert "lengthscale[x1]" not in GP(cauchy).fit(x, y).parameters_


def test_a_fingerprint_keeps_the_bits_that_no_fitted_row_has():
    def tanimoto(a, b):
        both = a @ b.T
        return both / (a.sum(1)[:, None] + b.sum(1) - both)

    x = 1.0 * (RNG.random((80, 64)) < 0.3)
    x[:60, 40:] = 0
    gp = GP(tanimoto, trend="zero", noise=0.01).fit(x[:60], Y)
    k = gp.parameters_["variance"] * tanimoto(x, x)
    np.testing.assert_allclose(gp.predict(x[60:]), k[60:, :60] @ np.linalg.solve(k[:60, :60] + 0.01 * np.eye(60), Y))


def test_an_own_kernel_that_counts_a_category_is_refused():
    for kernel, x, place in [(second_column, np.c_[CODES, U, U**2], 0), (last_column_is_a_task, np.c_[U, CODES], 1)]:
        with pytest.raises(ValueError, match="picks its columns by their places"):
            GP(kernel, categorical=[place]).fit(x, Y)
    x = np.c_[CODES, U**2, U]
    as_advised = kg.kernel(second_column, columns=["x2", "x3"]) * "constant(columns=[x1])"
    for kernel in (as_advised, cauchy):
        np.testing.assert_allclose(GP(kernel, categorical=[0]).fit(x, Y).predict(x), Y, atol=0.25)


def test_a_plain_default_is_said_to_be_held():
    def bell(a, b, lengthscale=1.0):
        return np.exp(-kg.ops.squared_distances(a, b, lengthscale))

    with pytest.warns(kg.KrigradWarning, match="`lengthscale` has a plain default"):
        kg.kernel(bell)
    with pytest.warns(kg.KrigradWarning, match="`power` has a plain default"):
        kg.evaluate(U[:, None], Y, criterion=lambda p, y, power=2: abs(y - p.mean) ** power)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        kg.kernel(functools.partial(bell, lengthscale=2.0))


def test_an_own_kernel_does_not_hide_the_built_in_of_its_name():
    def gaussian(a, b, lengthscale):
        return cauchy(a, b, lengthscale)

    fitted = GP(kg.kernel(gaussian) + "gaussian", search=False).fit(U[:, None], Y).kernel_
    assert fitted.startswith("own_gaussian(") and " + gaussian(" in fitted
