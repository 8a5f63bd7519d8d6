"""Find a column such as Symbol, which shows several series even if no date comes twice."""

import re

import numpy as np
import pandas as pd

from csamodel.io import keys
from csamodel.io.cells import Positions, distinct, mostly
from csamodel.io.dates import Stamps
from csamodel.io.extract import Extract
from csamodel.io.keys import Key
from csamodel.io.request import Request
from csamodel.io.written import Unit, is_date, part_of_year

_IDENTIFIER = re.compile(
    r"(?i)(^|[^a-z])(sym(bol)?|tic(ker)?|series|country|geo|location|area|region|asset|stock"
    r"|currency|variable|indicator|item|name|id|key|code|isin|cusip|ric|permno|gvkey|vector|iso\d?"
    r"|firm|company|instrument|security|commodity|product|pair|fund|entity|city|station|sector"
    r"|industry|subject|measure)($|[^a-z])"
)
_TICKER = re.compile(r"[.^]?[A-Z][A-Z\d.=_-]{2,}")
_SPLICE_NAME = re.compile(
    r"(?i)source|method|base|vintage|regime|contract|year|season|quarter|month|week|day|time|period"
)
_ABOUT_ONE_ROW = re.compile(
    r"(?i)actual|final|prelim\w*|prov\w*|revised|est(imated?)?|flash|forecast|projected|true|false"
    r"|yes|no|train|test|(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?"
)


def _runs_backwards(stamps: Stamps, groups: Positions) -> bool:
    """Tell whether the dates are in order within each group, but not across the groups."""
    steps = np.sign(np.diff(stamps.times).astype(np.int64))
    within = np.diff(groups) == 0
    in_blocks = (~within).sum() == groups.max()
    return bool(in_blocks and within.any() and np.ptp(steps[within]) == 0 and np.ptp(steps) > 0)


def _identifies(key: Key, stamps: Stamps | None) -> bool:
    if key.is_flag or key.is_frequency or _SPLICE_NAME.search(key.name) or not key.is_label:
        return False
    codes, texts = distinct(key.cells)
    if not 1 < len(texts) <= len(codes) / 3 or "" in texts:
        return False
    if is_date(texts[0]) or mostly(texts, part_of_year) or mostly(texts, _ABOUT_ONE_ROW.fullmatch):
        return False
    if _IDENTIFIER.search(key.name) or all(map(_TICKER.fullmatch, texts)):
        return True
    return stamps is not None and not np.ptp(stamps.units) and _runs_backwards(stamps, codes)


def refuse_several_series(extract: Extract, stamps: Stamps | None, request: Request) -> None:
    """List the keys that differ, if one of them names the series."""
    mixed = stamps is not None and np.ptp(stamps.units) > 0
    explained = not mixed or any(key.is_frequency for key in extract.keys)
    # Once one name is chosen others may change, as a company's ticker does.
    if explained and any(map(_IDENTIFIER.search, extract.used)):
        return
    found = next((key for key in extract.keys if _identifies(key, stamps)), None)
    if found is None:
        return
    needed = []
    if stamps is not None:
        labels = [key for key in extract.keys if key.is_label and not key.is_flag]
        groups = pd.factorize(stamps.instants)[0] * len(Unit) + stamps.units
        needed = keys.telling_apart(labels, groups)
    keys.refuse_several(needed or [found], request)
