"""Gaussian processes fitted by any scoring rule, with no gradient to derive.

To fit a table: `GaussianProcessRegressor`, `AutoRegressor`, `compare` and `load`; for classes,
`GaussianProcessClassifier` and `AutoClassifier`.
To write a rule, a criterion or any part of a model: NumPy itself, `ops`, `kernel`, `formula`, `joint`, `primitive`, and
for parameters `positive`, `real`, `lengthscale` and `period`.
To plan runs: `design`, and the method `suggest` of any estimator.
To differentiate: `objective`, `evaluate` and `evaluate_hessian` for a model; `grad`, `value_and_grad`, `jacobian` and
`hessian` for any function.
"""

from . import ops
from ._auto import AutoRegressor
from ._classifiers import AutoClassifier, GaussianProcessClassifier
from ._compare import compare
from ._criteria import formula, joint
from ._host import KrigradWarning
from ._kernels import Kernel, kernel
from ._loading import load
from ._native import VERSION
from ._objective import Objective, objective
from ._posterior import Posterior
from ._regressor import GaussianProcessRegressor, evaluate, evaluate_hessian
from ._sampling import NewPoints, design
from ._tracing.derivatives import grad, hessian, jacobian, value_and_grad
from ._tracing.graph import Graph, JointNormal, Normal
from ._tracing.parameters import lengthscale, period, positive, real
from ._tracing.primitives import primitive
from ._tracing.traced import Traced

__version__ = VERSION
__all__ = [
    "AutoClassifier",
    "AutoRegressor",
    "GaussianProcessClassifier",
    "GaussianProcessRegressor",
    "Graph",
    "JointNormal",
    "Kernel",
    "KrigradWarning",
    "NewPoints",
    "Normal",
    "Objective",
    "Posterior",
    "Traced",
    "compare",
    "design",
    "evaluate",
    "evaluate_hessian",
    "formula",
    "grad",
    "hessian",
    "jacobian",
    "joint",
    "kernel",
    "lengthscale",
    "load",
    "objective",
    "ops",
    "period",
    "positive",
    "primitive",
    "real",
    "value_and_grad",
]
