"""The peers for long tables. Each maps (x, y, new, nu) to the mean and sd of new observations."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize

Array = NDArray[np.float64]
Contestant = Callable[[Array, Array, Array, float], tuple[Array, Array]]
NEIGHBORS = 30
INDUCING = 300
BATCH = 500


def standardised(peer: Contestant) -> Contestant:
    def wrapped(x: Array, y: Array, new: Array, nu: float) -> tuple[Array, Array]:
        centre = x.mean(0)
        spread = np.where(x.std(0) > 0, x.std(0), 1)
        mean, sd = peer((x - centre) / spread, (y - y.mean()) / y.std(), (new - centre) / spread, nu)
        return np.ravel(mean) * y.std() + y.mean(), np.ravel(sd) * y.std()

    return wrapped


@standardised
def gpboost(x: Array, y: Array, new: Array, nu: float) -> tuple[Array, Array]:
    """Vecchia's likelihood on every row, with the package's defaults: 20 neighbours to fit and 40 to predict."""
    return gpboost_with({"gp_approx": "vecchia"}, x, y, new, nu)


@standardised
def gpboost_vif(x: Array, y: Array, new: Array, nu: float) -> tuple[Array, Array]:
    """Its own inducing points under the neighbours, as many of each as krigrad has."""
    return gpboost_with(approximation(INDUCING), x, y, new, nu)


def approximation(inducing: int) -> dict[str, Any]:
    if inducing == 0:
        return {"gp_approx": "vecchia", "num_neighbors": NEIGHBORS}
    return {"gp_approx": "full_scale_vecchia", "num_neighbors": NEIGHBORS, "num_ind_points": inducing}


def gpboost_with(settings: dict[str, Any], x: Array, y: Array, new: Array, nu: float) -> tuple[Array, Array]:
    from gpboost import GPModel

    model = GPModel(gp_coords=x, cov_function="matern_ard", cov_fct_shape=nu, **settings)
    model.fit(y=y, X=np.ones((len(x), 1)))
    got = model.predict(gp_coords_pred=new, X_pred=np.ones((len(new), 1)), predict_var=True, predict_response=True)
    return got["mu"], np.sqrt(got["var"])


def gpboost_value(x: Array, y: Array, inducing: int) -> Callable[[float], float]:
    """The likelihood alone as a function of the length scale, with the neighbours found. It exposes no gradient."""
    from gpboost import GPModel

    model = GPModel(gp_coords=x, cov_function="matern", cov_fct_shape=2.5, **approximation(inducing))
    return lambda length: model.neg_log_likelihood(np.array([0.01, 1.0, length]), y) / len(y)


def muygps_model(theta: Array, bounds: Array, nu: float) -> Any:
    from MuyGPyS.gp import MuyGPS
    from MuyGPyS.gp.deformation import Anisotropy, l2
    from MuyGPyS.gp.hyperparameter import AnalyticScale, Parameter, VectorParameter
    from MuyGPyS.gp.kernels import Matern
    from MuyGPyS.gp.noise import HomoscedasticNoise

    theta = np.clip(theta, bounds[:, 0], bounds[:, 1])
    lengths = VectorParameter(*[Parameter(float(value), tuple(bounds[0])) for value in theta[:-1]])
    kernel = Matern(smoothness=Parameter(nu), deformation=Anisotropy(l2, length_scale=lengths))
    return MuyGPS(kernel=kernel, noise=HomoscedasticNoise(float(theta[-1]), tuple(bounds[-1])), scale=AnalyticScale())


def descend(gain: Callable[..., float], names: list[str], theta: Array, bounds: Array) -> Array:
    def loss(logs: Array) -> float:
        return np.log(-float(gain(**dict(zip(names, np.exp(logs), strict=True)))))

    options = {"maxiter": 50, "ftol": 1e-6, "eps": 1e-6}
    return np.exp(minimize(loss, np.log(theta), method="L-BFGS-B", bounds=np.log(bounds), options=options).x)


@standardised
def muygpys(x: Array, y: Array, new: Array, nu: float) -> tuple[Array, Array]:
    """The leave-one-out squared error of a batch, then the analytic scale, as in the MuyGPs paper.

    Beyond the package's own workflow, and to its benefit, it searches in logarithms and finds the neighbours again in
    the fitted length scales.
    """
    from MuyGPyS.neighbors import NN_Wrapper
    from MuyGPyS.optimize import L_BFGS_B_optimize
    from MuyGPyS.optimize.loss import mse_fn

    bounds = np.array([(1e-3, 1e3)] * x.shape[1] + [(1e-8, 10)])
    theta = np.r_[np.ones(x.shape[1]), 0.01]
    rows = np.random.default_rng(0).choice(len(x), BATCH, replace=False)
    for _ in range(2):
        gp = muygps_model(theta, bounds, nu)
        near = NN_Wrapper(x / theta[:-1], NEIGHBORS, nn_method="exact").get_batch_nns(rows)[0]
        cross, pairs, held, known = gp.make_train_tensors(rows, near, x, y)
        gain = L_BFGS_B_optimize.make_obj_fn(gp, held, known, cross, pairs, loss_fn=mse_fn)
        theta = descend(gain, gp.get_opt_params()[0], theta, bounds)
    gp = muygps_model(theta, bounds, nu).optimize_scale(pairs, known)

    search = NN_Wrapper(x / theta[:-1], NEIGHBORS, nn_method="exact")
    means, variances = [], []
    for points in np.array_split(new, len(new) // 1000 + 1):
        near = search.get_nns(points / theta[:-1])[0]
        cross, pairs, known = gp.make_predict_tensors(np.arange(len(points)), near, points, x, y)
        inner, outer = gp.kernel(pairs), gp.kernel(cross)
        means.append(np.ravel(gp.posterior_mean(inner, outer, known)))
        variances.append(np.ravel(gp.posterior_variance(inner, outer)) + gp.scale() * gp.noise())
    return np.concatenate(means), np.sqrt(np.concatenate(variances))
