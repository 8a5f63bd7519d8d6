"""Set results against their rivals: the arguments of compare, backtest and report."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from csamodel import _checks
from csamodel._files import PathLike
from csamodel.evaluation import bootstrap, schedule
from csamodel.evaluation.backtest import Backtest
from csamodel.evaluation.comparison import Comparison
from csamodel.evaluation.losses import Loss, LossChoice
from csamodel.evaluation.origins import Options, run_backtest
from csamodel.evaluation.protocols import Contender, Results
from csamodel.evaluation.settings import RivalSettings
from csamodel.models.lineup import Choice, Lineup, Rivals
from csamodel.models.results.forecasts import Key
from csamodel.models.results.subject import LikelihoodSubject
from csamodel.models.rivals import DEFAULT_AR, DEFAULT_ARFIMA, ArfimaOrders, ArOrders
from csamodel.report import page, request

if TYPE_CHECKING:
    from csamodel.models.results.base import ForecastResults


class Contests:
    """Turns the user's choice of rivals into forecasters, and hands them on."""

    def __init__(self, results: "ForecastResults") -> None:
        self._results, self._subject = results, results.__subject__()

    def _with_likelihood(self, method: str) -> LikelihoodSubject:
        if not isinstance(self._subject, LikelihoodSubject):
            raise ValueError(
                f"{self._subject.label} has no likelihood, which {method} needs. Set it against "
                "rivals with backtest(), or fit a CSAModel to compare and test in sample"
            )
        return self._subject

    def compare(
        self,
        arfima: ArfimaOrders = DEFAULT_ARFIMA,
        ar: ArOrders = DEFAULT_AR,
        *,
        rivals: Rivals = None,
    ) -> Comparison:
        """Fit rivals to the same observations, by the same kind of likelihood.

        Parameters
        ----------
        arfima : sequence of (p, q)
            The orders of the ARFIMA rivals.
        ar : sequence of int, "aic" or "bic"
            The orders of the AR rivals, or the criterion that chooses one.
        rivals : list, optional
            In place of the default ones. Each is "csa", "arma" or "ima", which take this
            model's regressors, seasons and shocks; other results, which are refitted by their
            own specification; or ``{label: either}``.

        Returns
        -------
        Comparison

        Notes
        -----
        A call that names no rival also gets ARMA(1,1), IMA(1,1) under REML, and CSA. After a
        Whittle fit every model, this one too, is fitted by REML: criteria mean something only
        at the maximum of the likelihood that they are computed from.
        """
        subject = self._with_likelihood("compare")
        lineup, cov_type = Lineup(subject, Choice(arfima, ar, rivals)), subject.cov_type
        entries = [(lineup.comparable(x), x.dataset) for x in lineup.entries(out_of_sample=False)]
        if not entries and rivals is None:
            raise ValueError("there is nothing to compare with: arfima and ar are both empty")
        if subject.method == "whittle":
            entries.insert(0, (subject.template.maximising(), subject.dataset))
        results: dict[str, Results] = {subject.label: self._results}
        for entrant, dataset in entries:
            fitted = subject.results_of(entrant, dataset, cov_type)
            if entrant.criterion:  # it goes by the order that was chosen, unless that is there
                results.setdefault(fitted.__subject__().label, fitted)
            else:
                results[entrant.label] = fitted
        return Comparison(results, lineup.written())

    def compare_arfima(self, order: tuple[int, int] = (0, 0)) -> Comparison:
        """Return `compare` against one ARFIMA(p, d, q), given as ``order=(p, q)``."""
        return self.compare(arfima=[order], ar=[])

    def compare_ar(self, p: int | str = "aic") -> Comparison:
        """Return `compare` against one AR(p); `p` is an order, "aic" or "bic"."""
        return self.compare(arfima=[], ar=[p])

    def test_against(
        self,
        rival: "str | Results",
        repetitions: int = 199,
        rng: "int | np.random.Generator | None" = None,
    ) -> bootstrap.BootstrapTest:
        """Test whether a rival fits better than it would if this model were true.

        Parameters
        ----------
        rival : results or str
            Other results, "csa", "arma", "ima", or "shifts": AR(1) noise around a mean that
            shifts, at least 20 observations apart.
        repetitions : int
            The number of series to draw from this fit. Both models are refitted to each.
        rng : int or Generator, optional
            The seed.

        Returns
        -------
        BootstrapTest
            With ``statistic``, ``pvalue`` and, against shifts, their ``dates``.

        Notes
        -----
        The null is this model, so a large p-value does not reject the rival: for that, call
        the rival's ``test_against``. The test holds for nested models and at an edge too.
        """
        subject = self._with_likelihood("test_against")
        repetitions, generator = _checks.integer(repetitions, "repetitions"), _checks.generator(rng)
        alternative: bootstrap.Alternative = subject.mean_shifts()
        if not (isinstance(rival, str) and rival.lower() == "shifts"):
            if isinstance(rival, str):
                _checks.choice(rival.lower(), "rival", ("shifts", "csa", "arma", "ima"))
            lineup = Lineup(subject, Choice())
            entry = lineup.entry(rival)
            alternative = bootstrap.Rival(
                entry.label, lineup.comparable(entry), entry.dataset.history
            )
        history, index = subject.dataset.history, subject.dataset.modelled.timeline.index
        trial = bootstrap.Trial(subject.template.maximising(), alternative, history, index)
        return trial.run(repetitions, generator)

    def backtest(
        self,
        horizons: int | Sequence[int] = 1,
        start: "float | Key" = 0.5,
        window: int | None = None,
        refit_every: int = 1,
        arfima: ArfimaOrders = DEFAULT_ARFIMA,
        ar: ArOrders = DEFAULT_AR,
        n_jobs: int | None = None,
        *,
        rivals: Rivals = None,
        target: str = "series",
        loss: LossChoice = "mse",
        har: Sequence[int] | None = None,
        alpha: float = 0.05,
        progress: bool = True,
    ) -> Backtest:
        """Forecast from past origins with this specification and method, and with rivals.

        Parameters
        ----------
        horizons : int or sequence of int
            The steps ahead to score.
        start : float, int, str or date
            The first estimation sample: a share of the rows, their number, or its last date.
        window : int, optional
            The rows in a rolling window. By default the window expands.
        refit_every : int
            Estimate at every so many origins, and filter in between.
        arfima, ar
            As for `compare`. Without `rivals`, HAR and the random walk are included too, and
            a call that names no rival gets the others of `compare` and the trailing mean.
        n_jobs : int, optional
            The number of joblib workers. The results do not depend on it.
        rivals : list, optional
            In place of the default ones; ``[]`` is none. Each is one of these, or
            ``{label: one of these}``:

            - "csa", "adaptive", "arma", "ima", "har", "trailing mean", "random walk" or "ucsv";
            - other results, which are refitted by their own specification;
            - a DataFrame of point forecasts of the target, with origins (the last observation
              used) down and horizons, in rows of this series, across;
            - a function ``(past, steps)`` that returns the next `steps` values of the modelled
              series, from which the target is computed.
        target : str
            What is forecast and scored, as for `get_forecast`.
        loss : {"mse", "mae", "crps", "qlike"} or function
            What the tests compare. A function takes the arrays ``(actual, forecast)`` and
            returns the loss of each forecast.
        har : sequence of int, optional
            The lengths of HAR's averages; by default they follow the frequency.
        alpha : float
            One minus the level of the intervals and of the model confidence set.
        progress : bool
            Whether a run of more than a few seconds shows a bar, in a terminal or a notebook.

        Returns
        -------
        Backtest

        Notes
        -----
        Each origin sees only the past, except that `exog` takes its realised values.
        """
        subject = self._subject
        plan = schedule.plan(
            subject.dataset,
            horizons=horizons,
            start=start,
            window=window,
            refit_every=refit_every,
            target=target,
        )
        lineup = Lineup(subject, Choice(arfima, ar, rivals, har), target)
        entries = lineup.entries(out_of_sample=True)
        used = [entry.forecaster for entry in entries]
        datasets = [subject.dataset, *(entry.dataset for entry in entries)]
        described = RivalSettings(
            har=lineup.har.lengths if any(x is lineup.har for x in used) else None,
            trailing_mean=next((x.length for x in used if x is lineup.trailing_mean), None),
            arguments=lineup.written(),
            exog=tuple(dict.fromkeys(name for x in datasets for name in x.modelled.exog_names)),
        )
        contenders = [Contender(x.label, x.forecaster, x.dataset.history) for x in entries]
        options = Options(Loss.read(loss), alpha, n_jobs, progress)
        return run_backtest(subject, contenders, plan, options, described)

    def report(
        self,
        path: PathLike,
        *,
        steps: Key = 12,
        exog: ArrayLike | None = None,
        target: str = "series",
        comparison: Comparison | None = None,
        backtest: Backtest | bool = True,
        title: str | None = None,
    ) -> None:
        """Write one self-contained HTML page that opens with the bottom line.

        Parameters
        ----------
        path : str or path
            The page. An existing file is replaced only by a complete one.
        steps, exog, target
            As for `get_forecast`. Without the `exog` that it needs, the forecast is left out.
        comparison : Comparison, optional
            From `compare`, which is run by default if the model has a likelihood.
        backtest : Backtest or bool
            From `backtest`; True runs a standard one of the target, and False leaves it out.
        title : str, optional
            The heading.
        """
        subject = self._subject
        asked = request.Request(path, steps, exog, target, title, comparison, backtest)
        asked.check(subject)
        if comparison is None and isinstance(subject, LikelihoodSubject):
            comparison = self.compare()
        outcome: Backtest | str = backtest if isinstance(backtest, Backtest) else page.NO_BACKTEST
        if not isinstance(backtest, Backtest) and backtest:
            try:
                outcome = self.backtest(*schedule.standard(subject.dataset), target=target)
            except ValueError as error:
                outcome = f"No backtest could be run: {str(error).rstrip('.')}."
        page.write(subject, asked, comparison, outcome)
