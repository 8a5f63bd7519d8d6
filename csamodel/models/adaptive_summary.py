"""The summary of the adaptive average."""

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.iolib.table import SimpleTable

from csamodel._cautions import Caution, Kind
from csamodel._text import fixed, number
from csamodel._typing import Array
from csamodel.data.dataset import Dataset
from csamodel.data.labels import is_dated
from csamodel.data.values import show
from csamodel.display.tables import Summary, grid, two_columns
from csamodel.evaluation import series_checks
from csamodel.evaluation.findings import enumeration
from csamodel.forecasting.adaptive.adaptive_posterior import AdaptivePosterior
from csamodel.forecasting.adaptive.average import METHOD_VERSION
from csamodel.forecasting.adaptive.grid import FILTERS
from csamodel.forecasting.adaptive.memory import BAND
from csamodel.forecasting.distributions import central
from csamodel.forecasting.targets import build_target
from csamodel.models.forecasters import AdaptiveForecaster
from csamodel.numerics.gaps import OBSERVED
from csamodel.report.contents import LongRunFacts, PriceFacts

_LEVELS = (0.5, 0.8, 0.9, 0.95)
_PLAINLY_SEASONAL = 0.5  # the pattern's standard deviation, over that of a one-step error
_PLAIN_BIAS = 0.2  # the mean of the standardised errors
_FORETELLS = 0.9  # a rank correlation; that of the oil price with US inflation is under 0.7
_FEWEST_PAIRS, _MOST_PAIRS = 20, 1000  # fewer could reach it by chance, and more only cost time
_CERTAIN_BIAS = 4.0  # the same, in its standard errors
_PASS_THROUGH = (
    "The pass-through of a price is the rise in the index after a lasting rise of 10% in it: in "
    'the same row ("impact"), and in all within a year.'
)
_TRUST = (
    "Trust in the long-run value is below 100% if moving towards it has made past forecasts worse, "
    "or if it is far from the forecast. Its effects are on the forecast of each year's mean."
)
_OLD_METHOD = Caution(
    Kind.OLD_METHOD,
    "These results were saved with an earlier version of the method, and keep its numbers. Its "
    "intervals are too narrow in January, and it extrapolates a jump that a scenario assumes.",
    "Fit the model again, or append with refit=True.",
)


def _seasonal_deviation(posterior: AdaptivePosterior) -> float:
    """Return the standard deviation of the latest seasonal pattern."""
    return float(posterior.average.unit * posterior.average.profiles[-1].std())


def _last_deviation(posterior: AdaptivePosterior) -> float:
    variance = posterior.one_step.variance
    return float(np.sqrt(variance[np.isfinite(variance)][-1]))


def is_plainly_seasonal(posterior: AdaptivePosterior) -> bool:
    """Tell whether a model without seasons would be badly off."""
    return _seasonal_deviation(posterior) > _PLAINLY_SEASONAL * _last_deviation(posterior)


def _white_noise(posterior: AdaptivePosterior) -> Caution | None:
    history = posterior.history
    series = series_checks.regression_residuals(history)
    errors = history.values - posterior.average.prediction
    return series_checks.white_noise(series, errors, len(history.names) > history.has_const)


def _bias(posterior: AdaptivePosterior) -> Caution | None:
    """Return a caution if the errors in the later half of the sample lean to one side."""
    average = posterior.average
    errors = (posterior.history.values - average.prediction) / np.sqrt(average.variance)
    errors = errors[np.isfinite(errors)]
    later = np.clip(errors[errors.size // 2 :], -3.0, 3.0)
    if abs(later.sum()) <= max(_PLAIN_BIAS * later.size, _CERTAIN_BIAS * np.sqrt(later.size)):
        return None
    kind, side = (Kind.TOO_LOW, "low") if later.sum() > 0.0 else (Kind.TOO_HIGH, "high")
    return Caution(
        kind,
        f"The one-step forecasts have been too {side} for long, as when a series trends. The "
        "average has no trend, so its longer forecasts and their intervals will miss.",
        'Model the changes, with transform="diff", "log-diff" or "inflation", or put a trend in '
        "exog.",
    )


def _rank_correlation(one: Array, other: Array) -> float:
    pairs = np.array([one, other])[:, np.isfinite(one + other)][:, -_MOST_PAIRS:]
    if pairs.shape[1] < _FEWEST_PAIRS or not np.ptp(pairs, axis=1).all():
        return 0.0
    return abs(np.corrcoef(stats.rankdata(pairs, axis=1))[0, 1])


def foresight(posterior: AdaptivePosterior, dataset: Dataset) -> Caution | None:
    """Warn of a predictor that foretells the series almost perfectly, as a misdated one does."""
    if not (posterior.correction and dataset.predictors):
        return None
    history, found = posterior.history, []
    errors = posterior.average.past_errors.errors
    changes = (
        history.values if history.transform.differenced else np.diff(history.values, prepend=np.nan)
    )
    # Changes that persist foretell themselves, so a predictor must do better than their own past.
    floor = max(_FORETELLS, (1.0 + _rank_correlation(changes[:-1], changes[1:])) / 2.0)
    columns = dataset.predictors.others, history.predictors.T, posterior.correction.surprises
    for name, values, surprises, lead in zip(*columns, history.leads, strict=True):
        moves = np.diff(values, prepend=np.nan)
        if any(
            _rank_correlation(surprises[:-step], errors[step:]) > _FORETELLS
            or _rank_correlation(moves[:-step], changes[step:]) > floor
            for step in range(1, max(lead, 0) + 3)
        ):
            found.append(repr(name))
    if not found:
        return None
    return Caution(
        Kind.FORESIGHT,
        f"The predictor {enumeration(found)} foretells the series almost perfectly.",
        "Check its dates and its lead: each value must have been known when the forecast is made.",
    )


def cautions(posterior: AdaptivePosterior, dataset: Dataset) -> list[Caution]:
    """Return the cautions on the predictors, and on a series that is white noise or trends."""
    found = [
        *series_checks.doubts_about_data(dataset, posterior.standardized),
        _white_noise(posterior),
        _bias(posterior) or series_checks.left_in_levels(posterior.history),
    ]
    if posterior.settings.version < METHOD_VERSION:
        found.append(_OLD_METHOD)
    found += [foresight(posterior, dataset), *dataset.doubts_about_inputs()]
    found += dataset.predictors.notes(dataset.original) if dataset.predictors else []
    return [caution for caution in found if caution]


def _header(posterior: AdaptivePosterior, dataset: Dataset, memory: pd.Series) -> SimpleTable:
    data, period = dataset.modelled, posterior.average.period
    index, rows = data.timeline.index, len(posterior.history)
    observed = int(np.sum(posterior.history.readings.kinds == OBSERVED))
    left = [
        ("Dep. Variable:", data.name),
        ("Model:", AdaptiveForecaster.label),
        ("Sample:", show(index[0])),
        ("", f"- {show(index[-1])}"),
        ("No. Observations:", str(observed)),
        ("Gaps:", str(rows - observed)),
        ("Half-life (rows):", f"{posterior.settings.halflives(posterior.history)[-1]:g}"),
    ]
    has_seasons = period > 1
    latest, probability = fixed(memory["d"], 2), fixed(memory["prob_long_memory"], 2)
    band = f"[{memory['lower']:.2f}, {memory['upper']:.2f}]"
    if _white_noise(posterior):
        latest, band, probability = "white noise", "none", "none"
    right = [
        ("Latest d:", latest),
        (f"{BAND:.0%} band:", band),
        ("Prob(long memory):", probability),
        ("One-step std err:", number(_last_deviation(posterior))),
        ("Seasonal period:", str(period) if has_seasons else "none"),
        ("Seasonal std dev:", number(_seasonal_deviation(posterior))),
        ("Models averaged:", str(posterior.average.members.weight.size)),
    ]
    return two_columns(left, right, f"{AdaptiveForecaster.label} Results")


def _weights(posterior: AdaptivePosterior) -> SimpleTable:
    shares = [fixed(share, 2) for share in posterior.average.track.shares[-1]]
    return grid([shares], [f"{ma:g}" for ma, _ in FILTERS], ["Weight by ma.L1".ljust(18)])


def _coverage(posterior: AdaptivePosterior) -> SimpleTable:
    values, rows = posterior.history.values, posterior.one_step
    scored = np.isfinite(values + rows.variance)
    lower, upper = central(rows.distribution, _LEVELS)
    inside = ((lower <= values) & (values <= upper))[:, scored]
    shares = [f"{share:.1%}" for share in inside.mean(axis=1)]
    headers = [*(f"{level:.0%}" for level in _LEVELS), "forecasts"]
    return grid([[*shares, str(scored.sum())]], headers, ["One-step coverage".ljust(18)])


def _regression(posterior: AdaptivePosterior, names: list[str]) -> SimpleTable:
    means, deviations = posterior.average.coefficients()
    rows = [[number(mean, 4), number(se)] for mean, se in zip(means, deviations, strict=True)]
    return grid(rows, ["coef", "std err"], [name.ljust(54) for name in names])


def _predictors(posterior: AdaptivePosterior, names: tuple[str, ...]) -> SimpleTable:
    history, correction = posterior.history, posterior.correction
    assert correction is not None
    counts = np.isfinite(history.predictors[: len(history)]).sum(axis=0)
    effects = correction.by_predictor(build_target("series", history))[:, 0]
    rows = zip(history.leads, counts, effects, strict=True)
    cells = [[str(lead), str(count), number(effect)] for lead, count, effect in rows]
    headers = ["lead", "rows", "effect on next"]
    return grid(cells, headers, [name.ljust(38) for name in names], "Predictors")


def price_facts(posterior: AdaptivePosterior, dataset: Dataset) -> list[PriceFacts]:
    """Say how far each price is known, and how much of it passes into the index."""
    posterior, predictors = posterior.at_last_observation, dataset.predictors
    average, quotes = posterior.average, posterior.history.prices
    if not (predictors and quotes and average.prices):
        return []
    origin = len(posterior.history) - 1 + dataset.rows_lost
    used = predictors.used_quotes(dataset.original, origin)
    last = np.array([x.iloc[-1] if len(x) else np.nan for x in used.values()])
    rises = 10.0 * average.prices.pass_through(average.price_coefficients(-1), last)
    timeline, found = dataset.original.timeline, []
    for (name, x), lead, value, rise in zip(used.items(), quotes.leads, last, rises, strict=True):
        labels = (
            x.index
            if is_dated(x.index)
            else timeline.index.append(timeline.following(lead + 1))[x.index]
        )
        found.append(PriceFacts(name, lead, labels[-1] if len(x) else "none", value, *rise))
    return found


def _prices(prices: list[PriceFacts]) -> SimpleTable:
    cells = [
        [str(x.lead), show(x.known_to), number(x.last), *(f"{y:.2f}%" for y in x[-2:])]
        for x in prices
    ]
    headers = ["lead", "known to", "last quote", "impact", "in a year"]
    return grid(cells, headers, [x.name.ljust(20) for x in prices], "Prices and their pass-through")


def long_run_facts(posterior: AdaptivePosterior, dataset: Dataset) -> LongRunFacts:
    """Say which long-run value the forecast uses, and how far it is trusted."""
    pull = posterior.at_last_observation.long_run
    if not (pull and dataset.long_run):
        return LongRunFacts()
    value, since = dataset.long_run.latest(dataset.modelled)
    return LongRunFacts() if np.isnan(value) else LongRunFacts(value, since, pull.trust[-1])


def _long_run(posterior: AdaptivePosterior, facts: LongRunFacts) -> SimpleTable:
    posterior = posterior.at_last_observation
    assert posterior.long_run is not None and facts.value is not None
    year, last = posterior.history.rows_per_year or 12, np.array([len(posterior.history) - 1])
    moves = posterior.long_run.shifts(last, 2 * year).reshape(2, year).mean(axis=1)
    since = "" if facts.since is None else show(facts.since)
    cells = [f"{facts.value:g}", since, f"{facts.trust:.0%}", *map(number, moves)]
    headers = ["value", "known since", "trust", "effect, year 1", "year 2"]
    return grid([cells], headers, ["Long run".ljust(8)])


def _judgement_notes(dataset: Dataset, long_run: LongRunFacts) -> list[str]:
    notes = [] if long_run.value is None else [_TRUST]
    if dataset.one_offs and (effects := dataset.one_offs.describe(dataset.transform)):
        notes.append(
            f"The one-offs are {enumeration(effects)}. The model learns nothing from them, and "
            "its forecasts, past ones too, take them as known."
        )
    return notes


def _gain(posterior: AdaptivePosterior, dataset: Dataset) -> list[str]:
    """Say what the predictors and prices have done to the one-step squared error."""
    if dataset.predictors is None:
        return []
    plain = AdaptivePosterior(posterior.history, posterior.settings._replace(uses_predictors=False))
    before, after = (x.past_errors().errors for x in (plain, posterior))
    ratio = np.nansum(after[after.size // 2 :] ** 2) / np.nansum(before[before.size // 2 :] ** 2)
    return [
        "Out of sample, over the later half of the series, the one-step squared error was "
        f"{ratio:.2f} times that without the {enumeration(list(dataset.predictors.by_kind))}."
    ]


def summarise(posterior: AdaptivePosterior, dataset: Dataset, memory: pd.Series) -> Summary:
    """Lay out the state at the last row, and how the one-step intervals have done."""
    tables = [_header(posterior, dataset, memory), _weights(posterior)]
    if np.isfinite(posterior.history.values + posterior.average.variance).any():
        tables.append(_coverage(posterior))
    if names := dataset.modelled.exog_names:
        tables.append(_regression(posterior, names))
    if dataset.predictors and dataset.predictors.others:
        tables.append(_predictors(posterior.at_last_observation, dataset.predictors.others))
    if prices := price_facts(posterior, dataset):
        tables.append(_prices(prices))
    if (long_run := long_run_facts(posterior, dataset)).value is not None:
        tables.append(_long_run(posterior, long_run))
    notes = [
        *map(str, cautions(posterior, dataset)),
        *_gain(posterior, dataset),
        *([_PASS_THROUGH] if prices else []),
        *_judgement_notes(dataset, long_run),
        "This is an average of models, weighted by their recent forecasts. It has no likelihood "
        "or AIC to set beside a fit's: compare it by backtest, and use CSAModel to estimate and "
        "test.",
        "Each one-step forecast used only the rows before it, so the coverage is out of sample.",
        "The latest d rests on the last few half-lives. Any d below 0 means short memory.",
    ]
    return Summary(tables, notes)
