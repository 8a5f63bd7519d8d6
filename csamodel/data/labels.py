"""Parse row labels as dates, periods or years, and tell which kind an index holds."""

import re

import numpy as np
import pandas as pd

from csamodel.data.values import show

_ISO = re.compile(r"\d{4}[-/]\d\d?([-/]\d\d?([T ].*)?)?")
_QUARTER = re.compile(r"\d{4}[-: ]?[Qq][1-4]|[Qq][1-4][-/ ]?\d{4}")
_MONTH = re.compile(r"(\d{4})[-: ]?[Mm](\d\d?)")
_NAMED_MONTH = re.compile(
    r"(?i)(?=.*\d{4})(?:\d{1,4}[- ])?(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
    r"\.?(?:[- ]\d\d?,?)?(?:[- ]\d{4})?"
)
_OTHER_DATE = re.compile(r"\d\d?[-/.]\d\d?[-/.]\d{2,4}( .*)?")
_UTC_OFFSET = r"(?:Z|[+-]\d\d:?\d\d)$"


def is_dated(index: pd.Index) -> bool:
    """Tell whether the labels are timestamps or periods."""
    return isinstance(index, pd.DatetimeIndex | pd.PeriodIndex)


def is_years(index: pd.Index) -> bool:
    """Tell whether the labels are whole numbers that could all be years."""
    return index.dtype.kind == "i" and len(index) > 0 and 1000 <= index.min() <= index.max() <= 2200


def is_default(index: pd.Index) -> bool:
    """Tell whether the labels are 0, 1, 2 and so on, as pandas gives a series that has none."""
    return index.dtype.kind == "i" and index.equals(pd.RangeIndex(len(index)))


def comparable(one: pd.Index, other: pd.Index) -> bool:
    """Tell whether two indexes of dates or years have types that can be compared."""
    if isinstance(one, pd.DatetimeIndex) and isinstance(other, pd.DatetimeIndex):
        return (one.tz is None) == (other.tz is None)
    return one.dtype == other.dtype


def date_order(index: pd.Index, name: str) -> np.ndarray | slice:
    """Return the order that sorts dates or years. Other labels keep their order."""
    if not (is_dated(index) or is_years(index)):
        return slice(None)
    if index.has_duplicates:
        label = show(index[index.duplicated().argmax()])
        raise ValueError(f"{name} has a duplicate date, {label}. Keep one row for each date")
    return slice(None) if index.is_monotonic_increasing else index.argsort()


def parse_labels(index: pd.Index, name: str) -> pd.Index:
    """Return a DatetimeIndex, PeriodIndex or integer index if the labels amount to one."""
    if isinstance(index, pd.RangeIndex | pd.MultiIndex) or len(index) == 0:
        return index
    if isinstance(index, pd.CategoricalIndex) or isinstance(index.dtype, pd.ArrowDtype):
        index = pd.Index(index.tolist(), name=index.name)
    kind = pd.api.types.infer_dtype(index, skipna=True)
    if kind == "string":
        index = _from_text(index, name)
    elif kind in ("date", "datetime", "datetime64") and not is_dated(index):
        index = _from_objects(index, name)
    elif kind == "period" and not is_dated(index):
        if len({period.freqstr for period in index.dropna()}) > 1:
            raise ValueError(f"{name} is labelled by periods of different frequencies")
        index = pd.PeriodIndex(index)
    elif kind in ("integer", "floating") and not index.hasnans:
        index = _from_numbers(index)
    if is_dated(index):
        _require_dates(index, index.isna(), name)
    return index


def compact_dates(index: pd.Index) -> pd.Index | None:
    """Read whole numbers such as 20151, 201501 or 20150131, if all are dates of one such form."""
    if index.dtype.kind != "i" or len(index) == 0:
        return None
    for factor, per_year in (10, 4), (100, 12), (10_000, 0):
        if 1500 * factor < index.min() and index.max() < 2201 * factor:
            years, parts = np.divmod(index.to_numpy(dtype=np.int64), factor)
            if not per_year:
                dates = pd.to_datetime(index.astype(str), format="%Y%m%d", errors="coerce")
                return None if dates.hasnans else dates
            if 1 <= parts.min() <= parts.max() <= per_year:
                return _periods(years, parts, per_year, index.name)
    return None


def _from_text(index: pd.Index, name: str) -> pd.Index:
    text = index.astype(object).fillna("").str.strip()
    if text.str.fullmatch(r"\d{4}").all():
        return text.astype("int64")
    if (quarters := text.str.fullmatch(_QUARTER)).mean() > 0.5:
        _require_dates(index, ~quarters, name)
        year, quarter = text.str.extract(r"(\d{4})$|^(\d{4})"), text.str.extract(r"[Qq](\d)")
        years = year[0].fillna(year[1]).astype(int).to_numpy()
        return _periods(years, quarter[0].astype(int).to_numpy(), 4, index.name)
    if (months := text.str.fullmatch(_MONTH)).mean() > 0.5:
        _require_dates(index, ~months, name)
        years, numbers = text.str.extract(_MONTH).astype(int).to_numpy().T
        _require_dates(index, (numbers < 1) | (numbers > 12), name)
        return _periods(years, numbers, 12, index.name)
    if text.str.fullmatch(r"(0?[1-9]|1[0-2])[-/.]\d{4}").all():
        numbers, years = text.str.extract(r"(\d+)\D(\d+)").astype(int).to_numpy().T
        return _periods(years, numbers, 12, index.name)
    if text.str.fullmatch(r"\d{5,8}").all():
        dates = _unambiguous_dates(text.astype("int64"))
        return index if dates is None else dates
    if text.str.fullmatch(_NAMED_MONTH).mean() > 0.5:
        dates = pd.to_datetime(text, format="mixed", errors="coerce")
        _require_dates(index, dates.isna(), name)
        return dates
    if text.str.fullmatch(_ISO).mean() > 0.5:
        offsets = text.str.extract(rf":\d\d(?:\.\d+)?({_UTC_OFFSET})", expand=False)
        mixed = offsets.nunique() > 1  # summer and winter time, with no zone named
        if mixed and text.str[:10].is_unique:
            text, mixed = text.str.replace(_UTC_OFFSET, "", regex=True), False
        dates = pd.to_datetime(text, format="ISO8601", errors="coerce", utc=mixed)
        _require_dates(index, dates.isna(), name)
        return dates
    if text.str.fullmatch(_OTHER_DATE).all():
        raise ValueError(
            f"{name} is labelled by dates such as {text[0]!r}, in which day and month could be "
            "either way round. Convert them with pandas.to_datetime(..., format=...)"
        )
    return index


def _from_objects(index: pd.Index, name: str) -> pd.Index:
    """Parse date and datetime objects, whose UTC offsets may change with summer time."""
    zones = {str(getattr(label, "tzinfo", None)) for label in index.dropna()}
    if len(zones) < 2:
        return pd.DatetimeIndex(index)
    if "None" in zones:
        raise ValueError(f"some dates of {name} have a time zone and others have none")
    return _from_text(index.map(lambda label: label.isoformat(), "ignore"), name)


def _from_numbers(index: pd.Index) -> pd.Index:
    numbers = index.to_numpy(dtype=float)
    if not np.abs(numbers).max() < 2.0**53:
        return index
    if (numbers % 1 == 0).all():
        index = index.astype("int64")
        dates = _unambiguous_dates(index)
    else:
        dates = _decimal_years(index)
    return index if dates is None else dates


def _unambiguous_dates(index: pd.Index) -> pd.Index | None:
    """Parse compact dates, unless the numbers are evenly spaced and may be row numbers."""
    dates = compact_dates(index)
    if dates is None or len(index) < 3:
        return None
    return dates if np.ptp(np.diff(np.sort(index))) > 0 else None


def _decimal_years(index: pd.Index) -> pd.Index | None:
    """Read 2015.25 as a quarter, and 2015.083 or 2015.02 as a month."""
    numbers = index.to_numpy(dtype=float)
    if len(index) < 3 or numbers.min() < 1000 or numbers.max() > 2200:
        return None
    years, fraction = np.divmod(numbers, 1.0)
    readings = (4 * fraction + 1, 4), (12 * fraction + 1, 12), (12 * fraction + 0.5, 12)
    for parts, per_year in *readings, (100 * fraction, 12):
        whole = np.rint(parts)
        # Two decimals leave a month up to 12 * 0.005 from a whole number.
        if np.abs(parts - whole).max() < 0.07 and 1 <= whole.min() <= whole.max() <= per_year:
            periods = _periods(years, whole, per_year, index.name)
            if np.median(np.diff(np.sort(periods.asi8))) == 1:
                return periods
    return None


def _periods(years: np.ndarray, parts: np.ndarray, per_year: int, name: object) -> pd.PeriodIndex:
    """Build monthly or quarterly periods from years and `parts` of a year, counted from 1."""
    ordinals = ((years - 1970) * per_year + parts - 1).astype(np.int64)
    return pd.PeriodIndex.from_ordinals(ordinals, freq="M" if per_year == 12 else "Q", name=name)


def _require_dates(index: pd.Index, bad: np.ndarray, name: str) -> None:
    """Raise an error that names the first `bad` label."""
    if bad.any():
        row = int(bad.argmax())
        raise ValueError(
            f"{name} is labelled by dates, but label {index[row]!r} (row {row}) is not one"
        )
