"""What both estimators can do once they are fitted."""

import copy
import json
from collections.abc import Callable
from dataclasses import replace
from os import PathLike
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.metrics import r2_score
from sklearn.utils import check_consistent_length

from . import _arrays, _family, _inputs, _native, _sampling, _settings
from ._fitting import Fitter, read_outputs
from ._host import Host, count_threads, warn
from ._inputs import Array
from ._model import Model, Query
from ._sampling import GoalLike, Ranges, Suggestions
from ._study import Table
from ._summary import Report, Summary, summarise


class HeldOut(NamedTuple):
    """The prediction of each row of the fit from the other rows.

    Attributes
    ----------
    rows : numpy.ndarray
        The rows of X that the fit used, from 0.
    mean : numpy.ndarray
        The held-out mean of each.
    sd : numpy.ndarray
        Its standard deviation.
    z : numpy.ndarray
        Its standardised error.
    """

    rows: NDArray[np.intp]
    mean: Array
    sd: Array
    z: Array


class Regressor(Fitter):
    def _host(self) -> Host:
        return Host(count_threads(self.n_jobs))

    def _each(self, of_model: Callable[[Model], Any]) -> Any:
        """With several outputs, a list."""
        results = [of_model(model) for model in self._fitted()]
        return results[0] if len(results) == 1 else results

    def _only(self, output: int | None) -> Model:
        models = self._fitted()
        if (output is None and len(models) > 1) or not 0 <= (output or 0) < len(models):
            raise ValueError(f"there is a model for each output; say which, from output=0 to {len(models) - 1}")
        return models[output or 0]

    def _query(self, X: Any, latent: bool, noise_variances: ArrayLike | None, neighbors: int | None) -> Query:
        first = self._fitted()[0]
        inputs = _inputs.read_as_fitted(self, X, first.schema(), self._heading)
        return Query(
            x=inputs.x,
            new_levels=inputs.new_levels,
            is_latent=bool(latent),
            wants_spread=True,
            noise=_settings.for_each_row("noise_variances", noise_variances, len(inputs.x)),
            sizes=None,
            **_settings.solver(neighbors, self.max_rows),
        )

    def _with_sizes(self, query: Query, trials: ArrayLike | None, exposure: ArrayLike | None) -> Query:
        wanted = self._fitted()[0].native.size_keyword()
        given = {"trials": trials, "exposure": exposure}
        for name, values in given.items():
            if values is not None and name != wanted:
                raise ValueError(f"the model was fitted without {name}")
        if wanted is None:
            return query
        return replace(query, sizes=_settings.for_each_row(wanted, given[wanted], len(query.x)))

    def _ask(self, question: Callable[[Model], tuple[Array, list[str]]], axis: int) -> Array:
        """With several outputs, they lie along `axis` of the answer."""
        answers, warnings = zip(*map(question, self._fitted()), strict=True)
        warn(dict.fromkeys(sentence for sentences in warnings for sentence in sentences))
        return answers[0] if len(answers) == 1 else np.stack(answers, axis)

    def predict(
        self,
        X: Any,
        return_std: bool = False,
        return_cov: bool = False,
        *,
        latent: bool = False,
        noise_variances: ArrayLike | None = None,
        neighbors: int | None = None,
        trials: ArrayLike | None = None,
        exposure: ArrayLike | None = None,
    ) -> Any:
        """The predicted mean at each row of X, and on request its standard deviation or the covariance matrix.

        Parameters
        ----------
        X : array or frame
            The new points, with the columns of the fit.
        return_std : bool
            Whether to return the standard deviations too.
        return_cov : bool
            Whether to return the covariance matrix too.
        latent : bool
            With True, the spread is that of the function itself. Otherwise it is that of new observations, with noise.
            Under a family, the mean too is then that of the latent function, and otherwise that of the outcome.
        noise_variances : array or None
            Those of the new rows, for a model that was fitted with known ones.
        neighbors : int or None
            How many rows each point is predicted from.
        trials : array or None
            Those of the new rows, under the binomial family. With None the mean is the probability of an event.
        exposure : array or None
            That of the new rows, for counts. With None the mean is the rate for an exposure of 1.

        Returns
        -------
        numpy.ndarray or tuple[numpy.ndarray, numpy.ndarray]
            The means, or the means and what was asked for. Several outputs lie along the last axis.
        """
        if return_std and return_cov:
            raise ValueError("ask for return_std or return_cov, not both")
        query = self._with_sizes(self._query(X, latent, noise_variances, neighbors), trials, exposure)
        query = replace(query, wants_spread=bool(return_std or return_cov))
        moments = self._ask(lambda model: model.native.predict(self._host(), query, []), -1)
        mean = moments[:, 0].copy()
        if return_cov:
            return mean, self._ask(lambda model: (model.native.covariance(self._host(), query)[0], []), -1)
        return (mean, moments[:, 1].copy()) if return_std else mean

    def predict_quantiles(
        self,
        X: Any,
        levels: ArrayLike,
        *,
        latent: bool = False,
        noise_variances: ArrayLike | None = None,
        neighbors: int | None = None,
        trials: ArrayLike | None = None,
        exposure: ArrayLike | None = None,
    ) -> Array:
        """A column for each of `levels`, such as [0.025, 0.975]. Under a transform, use these and not mean ± 2 sd."""
        query = self._with_sizes(self._query(X, latent, noise_variances, neighbors), trials, exposure)
        _arrays.refuse_masked("levels", levels)
        listed = np.asarray(levels, dtype=np.float64).ravel().tolist()
        return self._ask(lambda model: model.native.predict(self._host(), query, listed), 1)[..., 2:]

    def sample_y(
        self,
        X: Any,
        n_samples: int = 1,
        random_state: Any = 0,
        *,
        latent: bool = False,
        noise_variances: ArrayLike | None = None,
        neighbors: int | None = None,
        trials: ArrayLike | None = None,
        exposure: ArrayLike | None = None,
    ) -> Array:
        """Joint draws at the rows of X, a column for each: of new observations, or with `latent` of the function."""
        query = self._with_sizes(self._query(X, latent, noise_variances, neighbors), trials, exposure)
        count = _settings.whole("n_samples", n_samples, 1)
        first_seed = _settings.seed(random_state)

        def draw(model: Model) -> tuple[Array, list[str]]:
            seed = (first_seed + (self._fitted().index(model) << 32)) % 2**64
            draws, warnings = model.native.draw(self._host(), query, count, seed)
            return draws.T, warnings

        return self._ask(draw, 1)

    def observe(
        self,
        X: Any,
        y: Any,
        *,
        noise_variances: ArrayLike | None = None,
        trials: ArrayLike | None = None,
        exposure: ArrayLike | None = None,
        censored: ArrayLike | None = None,
    ) -> Any:
        """A new estimator that also has these rows, at the same parameters. This one stays as it is.

        For the exact model each new row takes O(n²) time, unless it has a family.
        `criterion_value_` and `warnings_` remain those of the fit.
        """
        models = self._fitted()
        schema = models[0].schema()
        inputs = _inputs.read_as_fitted(self, X, schema, self._heading)
        outputs = list(read_outputs(y, schema.names).values())
        if len(outputs) != len(models):
            raise ValueError(f"the fit had {len(models)} output(s), and y has {len(outputs)}")
        check_consistent_length(inputs.x, *outputs)
        variances = _settings.for_each_row("noise_variances", noise_variances, len(inputs.x))
        details = _family.details(len(inputs.x), trials, exposure, censored)
        levels = {name: known + inputs.new_levels.get(name, []) for name, known in schema.levels.items()}
        extended = copy.copy(self)
        extended._models = []
        for model, output in zip(models, outputs, strict=True):
            table = Table(
                inputs.x,
                output,
                schema.names,
                model.facts["target"],
                levels,
                None,
                variances,
                schema.dates,
                [],
                details=details,
            )
            extended._models.append(model.observing(self._host(), table))
        return extended

    def score(
        self,
        X: Any,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        *,
        trials: ArrayLike | None = None,
        exposure: ArrayLike | None = None,
    ) -> float:
        """The R² of the predicted means. A model fitted with `trials` or `exposure` needs those of these rows."""
        wanted = self._fitted()[0].native.size_keyword()
        if wanted is not None and trials is None and exposure is None:
            raise ValueError(
                f"score needs the {wanted} of these rows. For cross-validation, use kg.compare, or scikit-learn's "
                f"metadata routing with set_score_request({wanted}=True)"
            )
        return float(r2_score(y, self.predict(X, trials=trials, exposure=exposure), sample_weight=sample_weight))

    def suggest(
        self,
        goal: GoalLike,
        count: int = 1,
        ranges: Ranges = None,
        candidates: Any = None,
        *,
        random_state: Any = 0,
        output: int | None = None,
        return_details: bool = False,
    ) -> Any:
        """The points at which to measure next, as `krigrad suggest` chooses them.

        Parameters
        ----------
        goal : str or callable
            "minimize", "maximize", "explore" or "threshold=T"; or a function of a `krigrad.NewPoints`, which is
            maximised. If that gives one number, it scores the whole batch. If it gives one for each point, the batch
            is chosen a point at a time, each as if those before it had been measured.
        count : int
            The number of points, to be measured together.
        ranges : dict, list or None
            By the name or the place of an input: (low, high), (low, high, "log"), (low, high, step), or some levels of
            a category. The other inputs keep the range of the data.
        candidates : array, frame or None
            The rows to choose among, each at most once.
        random_state : int, numpy.random.RandomState or None
            The same seed gives the same points.
        output : int or None
            Which of several outputs.
        return_details : bool
            Whether to return a named tuple: the `points`, their predicted `mean` and `sd`, and the criterion's `value`.

        Returns
        -------
        numpy.ndarray or frame
            A row for each point, in the form of the fit's X, or those rows of `candidates`.
        """
        if ranges is not None and candidates is not None:
            raise ValueError("give ranges or candidates, not both")
        model = self._only(output)
        schema = model.schema()
        size = _settings.whole("count", count, 1)
        request = _sampling.Request(
            goal=_sampling.record(goal, size, len(schema.names)),
            ranges=_sampling.describe_ranges(ranges, schema),
            candidates=None if candidates is None else self._query(candidates, False, None, None),
            count=size,
            seed=_settings.seed(random_state),
        )
        found = _native.suggest(self._host(), model.native, request)
        warn(found["warnings"])
        if found["candidates"] is None:
            points = _sampling.as_table(found["points"], schema, self._backend)
        else:
            points = _sampling.rows_of(candidates, found["candidates"])
        return Suggestions(points, *found["results"].T.copy()) if return_details else points

    def held_out(self, output: int | None = None) -> HeldOut:
        """The prediction of each row from the others, under the fit's folds, groups and buffer."""
        model = self._only(output)
        return HeldOut(model.rows, *model.native.held_out(self._host(), model.scoring).T.copy())

    def summary(self, output: int | None = None) -> Summary:
        """The data, the model, its leave-one-out scores and its warnings. Print it, or show it in a notebook."""
        return summarise(self._only(output), self._host())

    def to_dict(self, output: int | None = None) -> dict[str, Any]:
        """The summary as plain data, with the keys that the command's --json prints."""
        model = self._only(output)
        summary = json.loads(model.native.summary(self._host())["json"])
        return summary | copy.deepcopy(model.facts)

    def report(self, path: str | PathLike[str] | None = None, output: int | None = None) -> Report:
        """The summary with pictures of the held-out errors and of the function, for a notebook or an HTML file."""
        return Report(self._only(output).native.report(self._host(), path))

    def save(self, path: str | PathLike[str], output: int | None = None) -> None:
        """Writes the model file, with the data and any part that you wrote. `krigrad.load` and the command read it."""
        self._only(output).native.save(self._host(), path)

    @property
    def parameters_(self) -> Any:
        """The parameters by name. In an average they are those of the heaviest member."""
        return self._each(Model.parameters)

    @property
    def criterion_value_(self) -> Any:
        """The criterion where the fit ended."""
        return self._each(lambda model: model.facts["value"])

    @property
    def loo_scores_(self) -> Any:
        """The leave-one-out rmse, q2, crps, nlpd, pva, and coverage of the 95% intervals."""
        return self._each(lambda model: model.scores(self._host()))

    @property
    def warnings_(self) -> Any:
        """The sentences that the fit warned with."""
        return self._each(lambda model: list(model.facts["warnings"]))

    def _repr_mimebundle_(self, **options: object) -> dict[str, str]:
        if not self.__sklearn_is_fitted__():
            return super()._repr_mimebundle_(**options)
        summaries = (summarise(model, self._host())._repr_html_() for model in self._models)
        return {"text/plain": repr(self), "text/html": "<hr>".join(summaries)}
