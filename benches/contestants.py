"""One task in each library: Matérn 5/2 with one length scale per input, noise, a zero mean, f64, all cores.

Each function sets its library up and returns the step to time, which returns a number that the others must match, or
None. A task is `nlpd` (leave-one-out value and gradient), `ml` (the likelihood's) or `predict` (mean and sd).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

VARIANCE, NOISE, NEW_POINTS = 1.5, 0.05, 100_000
Array = NDArray[np.float64]
Step = Callable[[], float | None]


@dataclass
class Problem:
    x: Array
    y: Array
    scales: Array
    new: Array

    @classmethod
    def draw(cls, n: int, d: int) -> "Problem":
        rng = np.random.default_rng(n + d)
        x = rng.random((n, d))
        y = np.sin(4 * x).sum(1) / d**0.5 + 0.2 * rng.standard_normal(n)
        return cls(x, y, np.linspace(0.3, 0.6, d) * d**0.5, rng.random((NEW_POINTS, d)))


def floor(task: str, problem: Problem) -> Step:
    """The n³ work alone, on SciPy's OpenBLAS: dpotrf and dpotri, and one dsyrk for leave-one-out."""
    from scipy.linalg import blas, lapack

    i = np.arange(len(problem.y))
    k = np.asfortranarray(np.exp(-5 * abs(i[:, None] - i) / len(i)) + NOISE * np.eye(len(i)))
    work, out = k.copy("F"), k.copy("F")

    def step() -> None:
        work[:] = k
        lapack.dpotri(lapack.dpotrf(work, lower=1, clean=0, overwrite_a=1)[0], lower=1, overwrite_c=1)
        if task == "nlpd":
            blas.dsyrk(1.0, k, c=out, lower=1, overwrite_c=1)

    return step


def gpytorch(task: str, problem: Problem) -> Step:
    import gpytorch as g
    import torch

    torch.set_default_dtype(torch.float64)
    x, y = torch.tensor(problem.x), torch.tensor(problem.y)

    class Model(g.models.ExactGP):
        def forward(self, x: object) -> object:
            return g.distributions.MultivariateNormal(self.mean_module(x), self.kernel(x))

    model = Model(x, y, g.likelihoods.GaussianLikelihood())
    model.mean_module = g.means.ZeroMean()
    model.kernel = g.kernels.ScaleKernel(g.kernels.MaternKernel(2.5, ard_num_dims=x.shape[1]))
    model.kernel.base_kernel.lengthscale = torch.tensor(problem.scales)
    model.kernel.outputscale, model.likelihood.noise = VARIANCE, NOISE
    kind = g.mlls.ExactMarginalLogLikelihood if task == "ml" else g.mlls.LeaveOneOutPseudoLikelihood
    objective = kind(model.likelihood, model)

    def step() -> float:
        with g.settings.max_cholesky_size(10**6):
            model.zero_grad()
            loss = -objective(model(x), y)
            loss.backward()
        return float(loss.item())

    return step


def gpjax(task: str, problem: Problem) -> Step:
    import jax

    jax.config.update("jax_enable_x64", True)
    import equinox
    import gpjax as g

    data = g.Dataset(jax.numpy.array(problem.x), jax.numpy.array(problem.y[:, None]))
    kernel = g.kernels.Matern52(lengthscale=jax.numpy.array(problem.scales), variance=VARIANCE)
    prior = g.gps.Prior(mean_function=g.mean_functions.Zero(), kernel=kernel)
    model = prior * g.likelihoods.Gaussian(obs_stddev=NOISE**0.5)
    objective = g.objectives.conjugate_mll if task == "ml" else g.objectives.conjugate_loocv
    both = equinox.filter_jit(equinox.filter_value_and_grad(lambda m, d: -objective(m, d) / len(problem.y)))
    return lambda: float(jax.block_until_ready(both(model, data))[0])


def libkriging(task: str, problem: Problem) -> Step:
    """Its only leave-one-out criterion is the squared error without noise, so its value is not compared."""
    import pylibkriging

    short = problem.scales / 8  # keeps the noise-free matrix definite
    given = {"theta": short[None], "sigma2": VARIANCE}
    model = pylibkriging.Kriging(problem.y, problem.x, "matern5_2", "constant", False, "none", "LL", given)
    function = model.logLikelihoodFun if task == "ml" else model.leaveOneOutFun

    def step() -> None:
        function(short * np.random.uniform(0.99, 1), True)

    return step


def sklearn(task: str, problem: Problem) -> Step:
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels

    kernel = VARIANCE * kernels.Matern(problem.scales, nu=2.5) + kernels.WhiteKernel(NOISE)
    model = GaussianProcessRegressor(kernel, optimizer=None).fit(problem.x, problem.y)
    if task == "predict":
        return lambda: float(np.sum(model.predict(problem.new, return_std=True)) / NEW_POINTS)
    return lambda: float(-model.log_marginal_likelihood(kernel.theta, True)[0] / len(problem.y))


FIELD: dict[str, list[Callable[[str, Problem], Step]]] = {
    "nlpd": [floor, gpjax, gpytorch, libkriging],
    "ml": [floor, gpjax, gpytorch, libkriging, sklearn],
    "predict": [sklearn],
}
