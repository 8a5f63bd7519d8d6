"""The top of the page, for a reader who wants the forecast and not the model."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from csamodel._cautions import Caution, Kind
from csamodel._text import chance
from csamodel._typing import Array
from csamodel.display.fan import PRICE_EFFECTS, LabelledForecast
from csamodel.display.tables import Summary, grid
from csamodel.evaluation.backtest import ONE_OFFS_KNOWN, Backtest
from csamodel.evaluation.findings import best_rivals, enumeration
from csamodel.forecasting.distributions import central
from csamodel.report.contents import LongRunFacts, PriceFacts, Underlying
from csamodel.report.notation import Dates, Digits, day, period_unit
from csamodel.report.record import COVERAGE, Record

_INTERVAL = f"{COVERAGE:.0%} interval"
_LONGEST_TABLE = 60  # as in the forecast's own summary
_ORDINALS = ("first", "second", "third", "fourth")
_SHORT = 60  # observations
_CAUSES = {
    "revised_data": "revised data",
    "new_data": "new data",
    "predictors": "predictors",
    "long_run": "the long-run value",
    "one_offs": "one-offs",
    "parameters": "new estimates",
}
# The cautions that change how a forecast should be read.
_IN_PLAIN_WORDS = {
    Kind.WILD_VALUE: "One of the latest values is very far from what was expected, as after a "
    "typing error or a change of base. Do not rely on this page until it has been checked.",
    Kind.RATE_FOR_INDEX: "The series looks like a rate, but was taken for a price index. Do not "
    "rely on this page until that has been checked.",
    Kind.WHITE_NOISE: "The past of this series says almost nothing about its future, so the "
    "forecast is little more than its usual level.",
    Kind.TREND: "The series trends or wanders, and the model is of its level rather than its "
    "changes. The forecast may pull back towards the past for no good reason.",
    Kind.IGNORED_SEASONS: "The series has a seasonal pattern that this forecast ignores, so it "
    "will be too high in some seasons and too low in others.",
    Kind.DRIFTING_SEASONS: "The seasonal pattern has changed over time, and this forecast uses its "
    "long-run average.",
    Kind.HETEROSKEDASTICITY: "The series has calm and turbulent spells, and these intervals ignore "
    "that: they are too wide in calm times and too narrow in turbulent ones.",
    Kind.TOO_LOW: "The forecasts have long been too low, as when a series trends. This one may be "
    "too.",
    Kind.TOO_HIGH: "The forecasts have long been too high, as when a series trends. This one may "
    "be too.",
    Kind.DOUBTFUL_PRICE: "A price seems to be in logs, or to have changed its units. Do not rely "
    "on this page until that has been checked.",
    Kind.DOUBTFUL_LONG_RUN: "The long-run value seems to be in other units than the series. Do not "
    "rely on this page until that has been checked.",
    Kind.UNUSED_LONG_RUN: "The long-run values are all dated after the data, so none is used.",
    Kind.FORESIGHT: "A predictor foretells the series almost perfectly, which usually means that "
    "its dates are wrong. Do not rely on this page until they have been checked.",
}


class Forecasts(NamedTuple):
    """One call of ``get_forecast``, the horizons of it that are shown, and what goes with them."""

    view: LabelledForecast
    horizons: list[int]
    arguments: Mapping[str, Any]
    scenario: LabelledForecast | None = None
    news: pd.DataFrame | None = None
    effects: pd.DataFrame | None = None
    judgement: pd.DataFrame | None = None
    records: Mapping[int, Record] = {}


class Row(NamedTuple):
    """One horizon of a forecast."""

    of: Forecasts
    horizon: int
    name: str  # "Aug 2027"
    detail: str  # "12 months ahead"
    when: str  # "at 12 months", for a sentence

    @property
    def period(self) -> str:
        """The dates that it covers, for a sentence."""
        return f"the {self.name} {self.detail}" if self.detail.startswith("to ") else self.name

    @property
    def record(self) -> Record | None:
        """How such forecasts have fared, if enough of them were tested."""
        return self.of.records.get(self.horizon)

    def figures(self, view: LabelledForecast | None = None) -> Array:
        """Return the mean and the limits of the interval."""
        forecast, step = (view or self.of.view).forecast, self.horizon - 1
        limits = central(forecast.distribution, [COVERAGE])[:, 0, step]
        return np.append(forecast.mean[step], limits)


class Section(NamedTuple):
    """A small table, with a sentence that gives its point."""

    sentence: str
    headers: list[str]
    rows: list[tuple[Row, list[str]]]
    note: str = ""


def _is_annualised(view: LabelledForecast) -> bool:
    return view.dataset.transform.name == "inflation" and view.target.name in ("series", "mean")


def _is_percent(view: LabelledForecast) -> bool:
    is_change = view.target.name == "yoy" and view.dataset.transform.name is not None
    return is_change or view.target.name == "growth" or _is_annualised(view)


def _range(texts: Sequence[str]) -> str:
    return texts[0] if texts[0] == texts[-1] else f"{texts[0]} to {texts[-1]}"


def _heading(cause: str) -> str:
    return _CAUSES[cause].removeprefix("the ").capitalize()


def _path(values: Sequence[str], verb: str) -> str:
    if len(values) > 4:
        return f"follows {len(values)} given values, from {values[0]} to {values[-1]}"
    return f"{verb} {enumeration(values)}"


def warnings(cautions: Sequence[Caution], observations: int) -> list[str]:
    """Return, in plain words, the cautions that change how the forecast should be read."""
    kinds = {caution.kind for caution in cautions}
    found = [plain for kind, plain in _IN_PLAIN_WORDS.items() if kind in kinds]
    if observations < _SHORT:
        found.append(
            f"The forecast rests on only {observations} observations, so it is less certain than "
            "its intervals suggest."
        )
    return found


def beaten(backtest: Backtest) -> list[str]:
    """Return a warning if a rival forecast significantly better."""
    found = best_rivals(backtest.table)
    lost = [best for best in found if best.winner == best.rival]
    if not lost:
        return []
    rivals = enumeration(list(dict.fromkeys(best.rival for best in lost)))
    where = "every horizon" if len(lost) == len(found) else "some horizons"
    return [f"Another method ({rivals}) has been clearly more accurate at {where} tested."]


class Briefing:
    """The forecast at a few horizons and, if there are any, for calendar years."""

    def __init__(self, main: Forecasts, years: Forecasts | None, dates: Dates) -> None:
        self.main, self._dates = main, dates
        self.rows = [self._row(horizon) for horizon in main.horizons]
        self._last_period = self.rows[-1].period
        widths = np.array([np.ptp(row.figures()[1:]) for row in self.rows])
        self._digits = Digits.of(widths, _is_percent(main.view))
        if years:
            for n, year in enumerate(map(dates.name, years.view.labels), 1):
                when = f"for the {_ORDINALS[n - 1]} year's average"
                self.rows.append(Row(years, n, year, "annual average", when))

    def _row(self, horizon: int) -> Row:
        view = self.main.view
        name, span = self._dates.name(view.labels[horizon - 1]), self._dates.span(horizon)
        if view.target.resample:  # part of the first period may be known, so it is no span ahead
            unit = period_unit(view.labels.freqstr)
            is_early = horizon <= len(_ORDINALS)
            when = f"the {_ORDINALS[horizon - 1]} {unit}" if is_early else f"{unit} {horizon}"
            return Row(self.main, horizon, name, "", f"for {when}")
        if view.target.accumulates:
            return Row(self.main, horizon, span, f"to {name}", f"over {span}")
        return Row(self.main, horizon, name, f"{span} ahead", f"at {span}")

    @property
    def subject(self) -> str:
        """The target in words."""
        view = self.main.view
        return f"{view.name}, at an annual rate in logs" if _is_annualised(view) else view.name

    def latest(self) -> tuple[str, str] | None:
        """Return the last known value of the target, and its period."""
        view = self.main.view
        past = view.past(60).dropna()
        if past.empty:
            return None
        when, steps = self._dates.name(past.index[-1]), len(view.labels)
        if view.target.accumulates and steps > 1:
            when = f"the {self._dates.span(steps)} to {when}"
        if np.isnan(view.target.published()[~np.isnan(view.target.past())][-1]):
            when += ", estimated across missing values"
        return self._digits.figure(past.iloc[-1]), when

    def forecast(self) -> Section:
        """Tabulate the forecast beside its record."""
        digits, cells = self._digits, []
        is_tested = any(row.record for row in self.rows)
        for row in self.rows:
            (mean, *limits), record = row.figures(), row.record
            past = [digits.plain(record.miss), f"{record.held:.0%}"] if record else ["", ""]
            figures = [digits.figure(mean) or "not known", digits.interval(*limits)]
            cells.append((row, figures + past if is_tested else figures))
        headers = ["Baseline" if self.main.scenario else "Forecast", _INTERVAL]
        headers += ["Average past miss", "Interval held"] if is_tested else []
        return Section(self._record(), headers, cells)

    def every_step(self) -> Summary:
        """Tabulate the whole forecast."""
        view, digits = self.main.view, self._digits
        means, limits = view.forecast.mean, central(view.forecast.distribution, [COVERAGE])[:, 0]
        steps = range(min(len(means), _LONGEST_TABLE))
        cells = [[digits.figure(means[n]), digits.interval(*limits[:, n])] for n in steps]
        stubs = [self._dates.name(view.labels[n]) for n in steps]
        table = grid(cells, ["forecast", _INTERVAL], stubs, f"Forecast of {self.subject}")
        return Summary([table], view.notes)

    def _record(self) -> str:
        """Say in one sentence how such forecasts have fared, or nothing if none was tested."""
        tested = [(row, row.record) for row in self.rows if row.record]
        if not tested:
            return ""
        own = [pair for pair in tested if pair[0].of is self.main] or tested
        ends = own[:1] + own[1:][-1:]
        misses = [f"{self._digits.gap(record.miss)} {row.when}" for row, record in ends]
        shares = [f"{held:.0%}" for held in sorted(record.held for _, record in tested)]
        first = own[0][1]
        counts = _range([f"{count:,}" for count in sorted(x.outcomes for _, x in tested)])
        text = f"Tested on {counts} outcomes since {self._dates.name(first.since)}"
        if first.exog:
            text += f", conditional on the realised values of {enumeration(first.exog)}"
        text += f", such {'baseline ' if self.main.scenario else ''}forecasts missed on average by "
        text += f"{' and by '.join(misses)}, and their {_INTERVAL}s held {_range(shares)} of the "
        lacking = [row for row in self.rows if not row.record]
        untested = [row.when for row in lacking if row.of is self.main]
        years = [row.when for row in lacking if row.of is not self.main]
        untested += ["for calendar years"] if len(years) > 1 else years
        if untested:
            return f"{text}outcomes; too few could be tested {enumeration(untested)}."
        return f"{text}outcomes."

    def too_narrow(self) -> list[str]:
        """Return a warning if the intervals held too seldom."""
        short = [(x, x.record) for x in self.rows if x.record and x.record.is_too_narrow]
        if not short:
            return []
        shares = enumeration([f"{record.held:.0%} {row.when}" for row, record in short])
        test = "a conditional test" if short[0][1].exog else "the past"
        return [
            f"Expect more surprises than the intervals suggest. They should hold {COVERAGE:.0%} of "
            f"outcomes, but in {test} they held only {shares}."
        ]

    def chances(self, thresholds: Sequence[float]) -> Section | None:
        """Give the probability of exceeding each threshold."""
        if not thresholds:
            return None
        cells = []
        for row in self.rows:
            if row.of.arguments["target"] == self.main.arguments["target"]:
                forecast = (row.of.scenario or row.of.view).forecast
                below = (forecast.distribution.cdf(x + 0.0 * forecast.mean) for x in thresholds)
                cells.append((row, [chance(1.0 - x[row.horizon - 1]) for x in below]))
        unit = "%" if self._digits.is_percent else ""
        text = "The chance that the outcome is above each value"
        text += ", in the scenario." if self.main.scenario else "."
        return Section(text, [f"Above {x:,.12g}{unit}" for x in thresholds], cells)

    def news(self, since: object) -> Section | None:
        """Say why the forecast has moved since the one from the data up to `since`."""
        if self.main.news is None:
            return None
        digits = self._digits.finer
        found = [(x, x.of.news.iloc[x.horizon - 1]) for x in self.rows if x.of.news is not None]
        parts = [x for x in _CAUSES if x in self.main.news]
        causes = [x for x in parts if any(round(at[x], digits.decimals) for _, at in found)]
        cells = []
        for row, at in found:
            moves = [digits.plain(at[cause], "+") for cause in causes]
            cells.append((row, [digits.plain(at["before"]), *moves, digits.plain(at["after"])]))
        row, last = max(found, key=lambda pair: abs(pair[1]["after"] - pair[1]["before"]))
        before, after = digits.figure(last["before"]), digits.figure(last["after"])
        text = f"Since the forecast from the data to {self._dates.name(since)}, "
        if before == after:
            text += "the forecast has hardly moved."
        else:
            change = last["after"] - last["before"]
            cause = (last[parts] * np.sign(change)).idxmax()
            text += f"the figure for {row.period} has moved most. It "
            text += f"has {'risen' if change > 0.0 else 'fallen'} from {before} to {after}, "
            text += "mainly " if len(causes) > 1 else ""
            text += f"because of {_CAUSES[cause]} ({digits.gap(last[cause], '+')})."
        headers = ["Before", *map(_heading, causes), "Now"]
        return Section(text, headers, cells, "Each figure is rounded by itself.")

    def assumption(self) -> str:
        """State what a scenario takes as given."""
        if not self.main.scenario:
            return ""
        scenario, name = self.main.scenario, self.main.view.dataset.original.name
        clauses = []
        if scenario.given is not None:
            values = [f"{x:,.6g} for {self._dates.name(at)}" for at, x in scenario.given.items()]
            clauses.append(f"{name} {_path(values, 'is')}")
        for price, path in scenario.prices.items():
            values = [f"{x:,.6g} by {day(at)}" for at, x in path.items()]
            clauses.append(f"{price} {_path(values, 'moves steadily to')}, and then stays there")
        return f"The scenario assumes that {'; and that '.join(clauses)}."

    def quotes(self, prices: Sequence[PriceFacts]) -> str:
        """Say up to when each price is known, and what the record knew of them."""
        if not prices:
            return ""
        text = " ".join(
            f"Quotes of {x.name} are known up to {day(x.known_to)}; the last is {x.last:,.6g}."
            for x in prices
        )
        if any(x.lead for x in prices) and any(row.record for row in self.rows):
            unit = self._dates.unit
            text += f" The past forecasts had whole {unit}s of quotes, so one that is made in the "
            text += f"middle of a {unit} will miss by more."
        return text

    def scenario(self) -> Section | None:
        """Set the scenario beside the baseline."""
        if not self.main.scenario:
            return None
        digits, cells = self._digits, []
        for row in (x for x in self.rows if x.of.scenario):
            baseline, (mean, *limits) = row.figures()[0], row.figures(row.of.scenario)
            is_known = digits.plain(limits[0]) == digits.plain(limits[1])
            interval = "as assumed" if is_known else digits.interval(*limits)
            cells.append((row, [digits.figure(baseline), digits.figure(mean), interval]))
        text = f"{self.assumption()} Its intervals take that as certain."
        text += f" {PRICE_EFFECTS}" if self.main.scenario.prices else ""
        return Section(text, ["Baseline", "Scenario", f"Its {_INTERVAL}"], cells)

    def effects(self, prices: Sequence[PriceFacts]) -> Section | None:
        """Say how far each predictor moves the forecast, and how far each price passes through."""
        if (effects := self.main.effects) is None:
            return None
        digits, last = self._digits.finer, effects.iloc[-1]
        cells = [
            (row, [digits.plain(x, "+") for x in row.of.effects.iloc[row.horizon - 1]])
            for row in self.rows
            if row.of.effects is not None
        ]
        text = f"The predictors move the forecast for {self._last_period} by "
        text += digits.gap(last.sum(), "+")
        if len(last) > 1:
            text += f", and {last.abs().fillna(0.0).idxmax()} counts most"
        for x in prices:
            text += (
                f". A lasting rise of 10% in {x.name} adds {x.at_once:.2f}% to the index at once, "
                f"and {x.within_a_year:.2f}% in all within a year"
            )
        return Section(f"{text}.", [str(name) for name in effects], cells)

    def judgement(self, long_run: LongRunFacts) -> Section | None:
        """Say how far the long-run value is trusted, and what it and the one-offs move."""
        if (effects := self.main.judgement) is None:
            return None
        digits, dataset, sentences = self._digits.finer, self.main.view.dataset, []
        if long_run.value is not None:
            unit = "%" if dataset.transform.name == "inflation" else ""
            since = "" if long_run.since is None else f", from {day(long_run.since)},"
            sentences.append(
                f"Trust in the long-run value of {long_run.value:g}{unit}{since} is "
                f"{long_run.trust:.0%}, going by its record and its distance from the forecast. "
                f"It counts for more the further ahead, and moves the forecast for "
                f"{self._last_period} by {digits.gap(effects['long_run'].iloc[-1], '+')}."
            )
        if dataset.one_offs and (
            known := dataset.one_offs.describe(dataset.transform, self._dates.name)
        ):
            sentences.append(f"The forecast allows for one-offs of {enumeration(known)}.")
            sentences += [ONE_OFFS_KNOWN] if any(row.record for row in self.rows) else []
        cells = [
            (row, [digits.plain(x, "+") for x in row.of.judgement.iloc[row.horizon - 1]])
            for row in self.rows
            if row.of.judgement is not None
        ]
        return Section(" ".join(sentences), [*map(_heading, effects)], cells) if sentences else None


def underlying(found: Underlying) -> str:
    """Give the latest underlying rate."""
    mean, lower, upper = found.table[["mean", "lower", "upper"]].iloc[-1]
    digits = Digits.of(np.array([upper - lower]), found.is_percent)
    return (
        f"Looking through the noise, {found.past.name} is running at {digits.figure(mean)}: that "
        f"is what is expected over the next year. With {found.level:.0%} probability the outcome "
        f"will be {digits.interval(lower, upper)}."
    )
