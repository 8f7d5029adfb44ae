"""Threads, forks, Ctrl-C and executors."""

import multiprocessing
import signal
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import krigrad as kg
import numpy as np
import pytest
from sklearn.base import clone


def absolute(p, y):
    return abs(p.standardize(y)) + np.log(p.sd)


def prediction(n_jobs=None):
    x = np.random.default_rng(0).random((300, 2))
    return (
        kg.GaussianProcessRegressor(n_jobs=n_jobs).fit(x, np.sin(5 * x).sum(1) + np.cos(1e4 * x[:, 0])).predict(x[:3])
    )


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_child_and_any_number_of_threads_give_the_same():
    expected = prediction()
    with multiprocessing.get_context("fork").Pool(2) as pool:
        np.testing.assert_array_equal(pool.map_async(prediction, [None, 1, 3]).get(120), [expected] * 3)


def test_python_runs_on_while_a_fit_does():
    """With the GIL held, the fit's own thread could not be seen inside the native call."""
    fitter = threading.Thread(target=prediction)
    fitter.start()
    sightings = 0
    while fitter.is_alive():
        frame = sys._current_frames().get(fitter.ident)
        sightings += frame is not None and frame.f_code.co_name == "_fit"
    assert sightings > 100


def test_control_c_ends_a_fit_that_would_not_end_and_the_next_one_works():
    program = """
import krigrad as kg, numpy as np
x = np.random.default_rng(0).random((1500, 2))
try:
    kg.GaussianProcessRegressor(restarts=300, verbose=1).fit(x, np.sin(9 * x).sum(1))
except KeyboardInterrupt:
    print("stopped", len(kg.GaussianProcessRegressor().fit(x[:30], x[:30, 0]).predict(x)))
"""
    with subprocess.Popen([sys.executable, "-c", program], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as child:
        try:
            assert b"krigrad" in child.stderr.read(10)
            child.send_signal(signal.SIGINT)
            assert child.communicate(timeout=120)[0] == b"stopped 1500\n"
        finally:
            child.kill()


class Counting(ThreadPoolExecutor):
    jobs = 0

    def submit(self, *args):
        self.jobs += 1
        return super().submit(*args)


@pytest.mark.parametrize(
    "estimator",
    [
        kg.AutoRegressor(),
        kg.AutoRegressor(neighbors=8),
        kg.GaussianProcessRegressor(restarts=3, y_transform="boxcox", robust=True, n_jobs=1),
        kg.GaussianProcessRegressor(restarts=3, criterion=absolute),
        kg.GaussianProcessRegressor(restarts=3, neighbors=8),
    ],
)
def test_an_executor_does_the_work_and_changes_no_digit(table, estimator):
    x, y = table[0], np.exp(2 * table[1])
    y[7] *= 5
    with Counting(2) as executor:
        spread = clone(clone(estimator).set_params(executor=executor)).fit(x, y)
    assert executor.jobs >= 5
    alone = clone(estimator).fit(x, y)
    np.testing.assert_array_equal(spread.predict(x, return_std=True), alone.predict(x, return_std=True))
    assert spread.warnings_ == alone.warnings_


def test_compare_on_other_processes(table):
    estimators = [kg.GaussianProcessRegressor(criterion=lambda p, y: (y - p.mean) ** 2), kg.AutoRegressor()]
    with ProcessPoolExecutor(2, multiprocessing.get_context("fork")) as executor:
        spread = kg.compare(estimators, *table, outer_folds=3, executor=executor)
    assert spread == kg.compare(estimators, *table, outer_folds=3)


def test_an_executors_failure_reaches_the_caller(table):
    executor = ThreadPoolExecutor()
    executor.shutdown()
    with pytest.raises(RuntimeError, match="shutdown"):
        kg.AutoRegressor(executor=executor).fit(*table)
