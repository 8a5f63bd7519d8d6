"""CSAForecaster gives our own class's numbers, after `update` too, and swallows no error."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

pytest.importorskip("sktime")

from sktime.forecasting.base import ForecastingHorizon

from csamodel import AdaptiveCSAModel, ARFIMAModel, ARModel, CSAModel
from csamodel.integrations.sktime import CSAForecaster

pytestmark = pytest.mark.filterwarnings("ignore")  # wild series draw every warning

ROWS, FITTED, STEPS = 90, 70, 4
INDEXES = [
    None,  # arrays
    pd.RangeIndex(ROWS),
    pd.RangeIndex(7, 7 + ROWS),
    pd.Index(np.arange(1900, 1900 + ROWS)),
    *(pd.period_range("2001-05", periods=ROWS, freq=x) for x in ("M", "Q", "D")),
    *(pd.date_range("2001-05", periods=ROWS, freq=x) for x in ("MS", "2MS", "QE", "W-FRI", "B")),
    pd.date_range("2021-01-13", periods=ROWS, tz="Europe/Oslo"),  # the clocks change in row 74
    pd.date_range("2021-10-28", periods=ROWS, freq="h", tz="Europe/Oslo"),
]
MODELS = [
    *[(AdaptiveCSAModel, {}, {})] * 3,
    (AdaptiveCSAModel, {"period": 4}, {"halflife": 30}),
    (CSAModel, {}, {"method": "reml"}),
    (ARFIMAModel, {"trend": "ct"}, {}),
    (ARModel, {"order": (1, 0), "seasonal": True, "period": 4}, {}),
    (ARModel, {"order": (1, 1, 0), "trend": "n"}, {}),
]


def pick(rng, options):
    return options[rng.integers(len(options))]


def draw_series(rng, transform):
    shocks = pick(rng, [0.01, 0.3]) * rng.standard_normal(ROWS)
    shocks[rng.integers(ROWS)] += pick(rng, [0.0, 4.0])  # an outlier
    shocks = pick(rng, [shocks, shocks, np.log(rng.chisquare(1, ROWS))])
    changes = np.convolve(shocks, [1.0, 0.5], "same") + pick(rng, [0.0, 0.4])  # high inflation
    y = {None: changes, "diff": changes.cumsum(), "log": np.exp(changes)}
    y = y.get(transform, np.exp(changes.cumsum()))
    y[rng.integers(ROWS, size=pick(rng, [0, 5]))] = np.nan
    return y


def same(found, expected):
    assert_allclose(np.squeeze(np.asarray(found)), np.squeeze(expected), 1e-8, equal_nan=False)


def assert_same_figures(forecaster, fh, X, own, rows):
    def at_rows(values):
        return np.asarray(values)[rows]

    same(forecaster.predict(fh, X), at_rows(own.predicted_mean))
    same(forecaster.predict_var(fh, X), at_rows(own.var_pred_mean))
    same(forecaster.predict_interval(fh, X, 0.8), at_rows(own.conf_int(0.2)))
    same(forecaster.predict_quantiles(fh, X, [0.3, 0.99]), at_rows(own.quantile([0.3, 0.99])))


@pytest.mark.parametrize("seed", range(4 * len(INDEXES)))
def test_the_forecaster_gives_our_own_numbers(seed):
    rng, index = np.random.default_rng(seed), INDEXES[seed % len(INDEXES)]
    model, options, fit_options = pick(rng, MODELS)
    transform = pick(rng, [None, None, "log", "diff", "log-diff", "inflation"])
    options = options | {"transform": transform}
    y, X = draw_series(rng, transform), pick(rng, [None, rng.normal(size=(ROWS, 2))])
    predictor, lead = rng.normal(size=ROWS), int(rng.integers(-1, 3))
    has_predictor = model is AdaptiveCSAModel and pick(rng, [False, True])
    is_dated = isinstance(index, pd.DatetimeIndex | pd.PeriodIndex)
    if is_dated and pick(rng, [False, True]):
        predictor = pd.Series(predictor, index)
    loses_freq, refit = pick(rng, [False, True]), pick(rng, [False, True])

    def part(values, start, stop, plain=False):
        if values is None or index is None:
            return None if values is None else values[start:stop]
        labels = pd.Index(list(index[start:stop])) if plain else index[start:stop]
        return (pd.Series if values.ndim == 1 else pd.DataFrame)(values[start:stop], labels)

    def keywords(stop):
        return {"predictors": predictor[: stop + max(lead, 0)]} if has_predictor else {}

    def data(stop):
        return part(y, 0, stop), part(X, 0, stop)

    def fit(stop):
        return model(*data(stop), **options, **keywords(stop)).fit(**fit_options)

    def forecast(results, stop, steps):
        return results.get_forecast(steps, part(X, stop, stop + steps), target="level")

    options |= {"lead": lead} if has_predictor else {}
    forecaster = CSAForecaster(model, options | keywords(ROWS), fit_options)
    try:
        results = fit(FITTED)
    except ValueError as error:
        assert transform == "inflation" and "year" in str(error)  # the index has no known year
        with pytest.raises(ValueError) as caught:
            forecaster.fit(*data(FITTED))
        assert str(caught.value) == str(error)
        return
    forecaster.fit(part(y, 0, FITTED, loses_freq), part(X, 0, FITTED, loses_freq))

    start = FITTED
    for stop in FITTED + np.cumsum([0, *rng.integers(1, 7, 2)]):
        if stop > start:
            new = part(y, start, stop, loses_freq), part(X, start, stop, loses_freq)
            forecaster.update(*new, update_params=refit)
            appends = not (refit or has_predictor)
            results, start = results.append(*new) if appends else fit(stop), stop
        fh, future = np.array([1, 2, STEPS]), part(X, stop, stop + STEPS)
        if index is not None and pick(rng, [False, True]):
            fh = ForecastingHorizon(index[stop - 1 + fh], is_relative=False)
        assert_same_figures(forecaster, fh, future, forecast(results, stop, STEPS), [0, 1, -1])

    for row in rng.integers(20, stop, 2):
        if transform is None:
            own, at = results.get_prediction(), row - stop
        else:
            own, at = forecast(results.apply(*data(row), **keywords(row)), row, 1), 0
        assert_same_figures(forecaster, [int(row + 1 - stop)], None, own, at)
