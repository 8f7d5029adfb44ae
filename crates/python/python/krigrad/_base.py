"""What both estimators can do once they are fitted."""

import json
from collections.abc import Callable
from os import PathLike
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arrays, _inputs, _settings
from ._fitting import Fitter
from ._host import Host, count_threads, warn
from ._inputs import Array
from ._model import Model, Query
from ._summary import Report, Summary, summarise

MOST_DRAWN_NUMBERS = 100_000_000
NOISE_LEFT_OUT = (
    "The model's noise was given row by row, so this leaves that noise out. Give the new rows' noise_variances, or ask "
    "for the function itself with latent=True."
)


class HeldOut(NamedTuple):
    """For each of the `rows` that the fit used: its held-out `mean` and `sd`, and its standardised error `z`."""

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
        x = _inputs.read_as_fitted(self, X, first.schema(), self._heading)
        if noise_variances is not None and (latent or not first.facts["has_known_noise"]):
            raise ValueError("noise_variances is for new observations, from a model that was fitted with them")
        noise = _settings.for_each_row("noise_variances", noise_variances, len(x))
        return Query(x, bool(latent), noise, _settings.optional_whole("neighbors", neighbors, 1))

    def _ask(self, question: Callable[[Model], tuple[Array, list[str]]], axis: int) -> Array:
        """With several outputs, they lie along `axis` of the answer."""
        answers, warnings = zip(*map(question, self._fitted()), strict=True)
        warn(dict.fromkeys(sentence for sentences in warnings for sentence in sentences))
        return answers[0] if len(answers) == 1 else np.stack(answers, axis)

    def _check_spread(self, query: Query) -> None:
        if self._fitted()[0].facts["has_known_noise"] and not query.is_latent and query.noise is None:
            warn([NOISE_LEFT_OUT])

    def _check_joint(self, query: Query) -> None:
        limit = self.max_rows or _settings.MOST_ROWS_EXACT
        if len(query.x) > limit and not (query.neighbors or self._fitted()[0].facts["neighbors"]):
            raise _settings.too_many_rows(len(query.x), limit)

    def predict(
        self,
        X: Any,
        return_std: bool = False,
        return_cov: bool = False,
        *,
        latent: bool = False,
        noise_variances: ArrayLike | None = None,
        neighbors: int | None = None,
    ) -> Any:
        """The mean at each row of X, and on request its standard deviation or the covariance matrix.

        Those are of new observations, with their noise, unless `latent` asks for the function itself. A model that
        was fitted with `noise_variances` takes the new rows'. `neighbors` says how many rows each point is predicted
        from. Several outputs lie along the last axis.
        """
        if return_std and return_cov:
            raise ValueError("ask for return_std or return_cov, not both")
        query = self._query(X, latent, noise_variances, neighbors)
        if return_std or return_cov:
            self._check_spread(query)
        moments = self._ask(lambda model: model.native.predict(self._host(), query, []), -1)
        mean = moments[:, 0].copy()
        if return_cov:
            self._check_joint(query)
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
    ) -> Array:
        """A column for each of `levels`, such as [0.025, 0.975]. Under a transform, use these and not mean ± 2 sd."""
        query = self._query(X, latent, noise_variances, neighbors)
        self._check_spread(query)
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
    ) -> Array:
        """Joint draws at the rows of X, a column for each: of new observations, or with `latent` of the function."""
        query = self._query(X, latent, noise_variances, neighbors)
        count = _settings.whole("n_samples", n_samples, 1)
        if count * len(query.x) > MOST_DRAWN_NUMBERS:
            raise ValueError(f"{count} draws at {len(query.x)} rows are more than {MOST_DRAWN_NUMBERS} numbers")
        self._check_spread(query)
        self._check_joint(query)
        first_seed = _settings.seed(random_state)

        def draw(model: Model) -> tuple[Array, list[str]]:
            seed = (first_seed + (self._fitted().index(model) << 32)) % 2**64
            draws, warnings = model.native.draw(self._host(), query, count, seed)
            return draws.T, warnings

        return self._ask(draw, 1)

    def held_out(self, output: int | None = None) -> HeldOut:
        """The prediction of each row from the others, under the fit's folds, groups and buffer."""
        model = self._only(output)
        return HeldOut(model.rows, *model.native.held_out(self._host(), model.scoring))

    def summary(self, output: int | None = None) -> Summary:
        """The data, the model, its leave-one-out scores and its warnings. Print it, or show it in a notebook."""
        return summarise(self._only(output), self._host())

    def report(self, path: str | PathLike[str] | None = None, output: int | None = None) -> Report:
        """The summary with pictures of the held-out errors and of the function, for a notebook or an HTML file."""
        return Report(self._only(output).native.report(self._host(), self.summary(output), path))

    def save(self, path: str | PathLike[str], output: int | None = None) -> None:
        """Writes the model file, with the data and any kernel of yours. `krigrad.load` and the command read it."""
        self._only(output).native.save(self._host(), path)

    @property
    def parameters_(self) -> Any:
        """The parameters by name. In an average they are those of the heaviest member."""
        return self._each(lambda model: dict(model.facts["parameters"]))

    @property
    def criterion_value_(self) -> Any:
        """The criterion where the fit ended."""
        return self._each(lambda model: model.facts["value"])

    @property
    def loo_scores_(self) -> Any:
        """The leave-one-out rmse, q2, crps, nlpd, pva, and coverage of the 95% intervals."""
        return self._each(lambda model: json.loads(model.native.scores(self._host())))

    @property
    def warnings_(self) -> Any:
        """The sentences that the fit warned with."""
        return self._each(Model.warnings)

    def _repr_mimebundle_(self, **options: object) -> dict[str, str]:
        if not self.__sklearn_is_fitted__():
            return super()._repr_mimebundle_(**options)
        summaries = (summarise(model, self._host())._repr_html_() for model in self._models)
        return {"text/plain": repr(self), "text/html": "<hr>".join(summaries)}
