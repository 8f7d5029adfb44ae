"""What both estimators do to fit: from X and y to a study for each output, and from those to models."""

import copy
import json
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, MultiOutputMixin, RegressorMixin
from sklearn.utils import check_array, check_consistent_length
from sklearn.utils.validation import check_is_fitted, validate_data

from . import _arrays, _columns, _executors, _family, _inputs, _native, _settings
from ._family import FamilyLike
from ._host import progress_line, warn
from ._inputs import Array, Choice
from ._model import Model
from ._recorded import Recorded, Sizes
from ._study import Scoring, Study, Table


@dataclass(frozen=True, eq=False)
class OfRows:
    """The keywords of `fit`, as they were given."""

    groups: ArrayLike | None = None
    weights: ArrayLike | None = None
    noise_variances: ArrayLike | None = None
    trials: ArrayLike | None = None
    exposure: ArrayLike | None = None
    censored: ArrayLike | None = None
    # From a classifier: for each output, the labels of 0 and 1.
    classes: list[list[str]] | None = None


def read_outputs(y: Any, inputs: list[str]) -> dict[str, Array]:
    """Each output by a name that no input has."""
    if y is None:
        raise ValueError("this estimator requires y to be passed, but the target y is None")
    _arrays.require_plain_numbers("y", y)
    array = check_array(y, ensure_2d=False, dtype=np.float64, input_name="y")
    columns = np.array(array.reshape(len(array), -1).T, dtype=np.float64, order="C")
    names = list(getattr(y, "columns", [getattr(y, "name", None)]))
    if len(set(names) - set(inputs)) != len(columns) or not all(name and isinstance(name, str) for name in names):
        stem = next(stem for stem in ("y", "target", "output_") if not any(name.startswith(stem) for name in inputs))
        names = [stem] if len(columns) == 1 else [f"{stem}{number + 1}" for number in range(len(columns))]
    return dict(zip(names, columns, strict=True))


class SharesExecutor:
    """For an estimator with an `executor`."""

    executor: Any

    def __sklearn_clone__(self) -> Any:
        """A clone shares the executor, which cannot be copied."""
        without = copy.copy(self)
        without.executor = None
        return BaseEstimator.__sklearn_clone__(without).set_params(executor=self.executor)

    def __copy__(self) -> Any:
        twin: Any = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin

    def __getstate__(self) -> dict[str, Any]:
        """Nor can it be pickled, so it is left out."""
        return BaseEstimator.__getstate__(self) | {"executor": None}


class Fitter(SharesExecutor, MultiOutputMixin, RegressorMixin, BaseEstimator):
    categorical: Choice
    lonlat: Choice
    neighbors: int | None
    # An older pickle has none of these three.
    family: FamilyLike = "normal"
    inducing: int | None = None
    keep_missing: bool = False
    max_rows: int | None
    n_jobs: int | None
    random_state: Any
    verbose: int
    _heading: _columns.Heading | None = None
    # The package whose frame X was, if its columns had names.
    _backend: str | None = None

    def _task(self, table: Table) -> dict[str, object]:
        raise NotImplementedError

    def _recorded(self, sizes: Sizes) -> Recorded | None:
        """The criterion, if it is a function."""
        return None

    def _scoring(self, seed: int) -> Scoring:
        return Scoring(seed=seed)

    def _studies(self, X: Any, y: Any, of_rows: OfRows) -> list[Study]:
        inputs = _inputs.read(X, self.categorical, _settings.switch("keep_missing", self.keep_missing))
        x = inputs.x
        schema = inputs.schema
        outputs = read_outputs(y, schema.names)
        check_consistent_length(x, *outputs.values())
        lonlat = _inputs.names_of(self.lonlat, schema.names, "lonlat") or None
        if lonlat is not None and len(lonlat) != 2:
            raise ValueError(f"lonlat takes the longitude's column and the latitude's, not {self.lonlat!r}")

        seed = _settings.seed(self.random_state)
        scoring = replace(
            self._scoring(seed),
            groups=_settings.group_numbers(of_rows.groups, len(x)),
            weights=_settings.for_each_row("weights", of_rows.weights, len(x)),
        )
        if scoring.folds is not None and of_rows.groups is not None:
            raise ValueError("give folds or groups, not both")
        variances = _settings.for_each_row("noise_variances", of_rows.noise_variances, len(x))
        details = _family.details(len(x), of_rows.trials, of_rows.exposure, of_rows.censored)
        family = _family.describe(self.family, len(schema.names))
        has_family = not _family.is_normal(self.family) or details.censored is not None
        solver = _settings.solver(self.neighbors, self.max_rows)
        solver["inducing"] = _settings.optional_whole("inducing", self.inducing, 0)
        is_long = len(x) > (solver["max_rows"] or _native.MOST_EXACT_ROWS)
        is_sampled = is_long or solver["neighbors"] is not None or solver["inducing"] is not None
        criterion = self._recorded(Sizes(len(x), len(schema.names), is_sampled, has_family))
        studies = []
        for place, (name, output) in enumerate(outputs.items()):
            table = Table(
                x,
                output,
                schema.names,
                name,
                schema.levels,
                lonlat,
                variances,
                schema.dates,
                inputs.warnings,
                schema.keeps_missing,
                details,
                of_rows.classes[place] if of_rows.classes else None,
            )
            settings = json.dumps({"task": self._task(table), "family": family, "solver": solver, "seed": seed})
            studies.append(Study(table, scoring, settings, criterion))
        return studies

    def _fit(self, X: Any, y: Any, of_rows: OfRows) -> None:
        """A failure leaves an earlier fit as it was."""
        studies = self._studies(X, y, of_rows)
        # These come first, as they may tell why a fit fails or is slow.
        told = studies[0].open().warnings()
        warn(told)
        models = []
        with progress_line(self.verbose) as progress:
            for study in studies:
                host = _executors.host_for(self.executor, [study], self.n_jobs, progress)
                models.append(Model(study.open().fit(host), study.scoring))
        validate_data(self, X, skip_check_array=True)
        frame = _columns.as_frame(X)
        self._heading = None if frame is None else _columns.Heading.of(frame)
        self._backend = str(frame.implementation) if frame is not None and _columns.has_names(frame) else None
        self._models = models
        for model in models:
            prefix = f"For `{model.facts['target']}`: " if len(models) > 1 else ""
            warn(prefix + sentence for sentence in model.facts["warnings"] if sentence not in told)

    def _fitted(self) -> list[Model]:
        check_is_fitted(self)
        return self._models

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_models")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self.keep_missing
        return tags
