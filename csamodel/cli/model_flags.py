"""The flags that choose and fit the model."""

import argparse
import functools
import warnings
from typing import Any

import pandas as pd

from csamodel.cli.predictor_flags import Chosen
from csamodel.data.history import TRANSFORMS
from csamodel.data.observations import MISSING_OPTIONS
from csamodel.estimation.likelihoods import LIKELIHOODS
from csamodel.exceptions import DataWarning
from csamodel.models.adaptive_model import AdaptiveCSAModel, AdaptiveCSAResults
from csamodel.models.csa_model import CSAModel, CSAResults

# The flags that only a model with a likelihood has, and their defaults.
_ESTIMATION = {
    "method": "exact",
    "order": (0, 0),
    "seasonal_order": (0, 0, 0, 0),
    "volatility": None,
    "dist": "normal",
}


def _order(text: str) -> tuple[int, ...]:
    try:
        return tuple(int(entry) for entry in text.strip("() ").split(","))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not whole numbers with commas") from None


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the model's flags, which are named as its arguments are."""
    add = parser.add_argument_group("the model").add_argument
    add("--transform", choices=TRANSFORMS, help="apply this first")
    add(
        "--missing",
        choices=MISSING_OPTIONS,
        default="none",
        help="keep gaps (none), drop them, or raise",
    )
    add("--adaptive", action="store_true", help="forecast with an average of CSA models")
    add("--halflife", type=float, metavar="ROWS", help="of its weights; default: six years")
    add("--method", choices=list(LIKELIHOODS), help="default: exact")
    add("--order", type=_order, metavar="p,0,q", help="an ARMA filter")
    add(
        "--seasonal-order",
        type=_order,
        metavar="P,0,Q,s",
        help="seasons that drift, such as 1,0,1,12",
    )
    add("--seasonal", action="store_true", help="fixed seasonal dummies")
    add("--period", type=int, help="the rows in a seasonal cycle, if the dates do not imply it")
    add("--volatility", choices=["garch"], help="a variance that moves")
    add("--dist", choices=["normal", "t"], help="of the one-step errors")


def fit(
    series: pd.Series, chosen: Chosen, judgement: dict[str, Any], options: argparse.Namespace
) -> CSAResults | AdaptiveCSAResults:
    """Build the model that the flags describe, and fit it."""
    given = {name: value for name in _ESTIMATION if (value := getattr(options, name)) is not None}
    if not options.adaptive:
        if options.halflife is not None:
            raise ValueError("--halflife needs --adaptive")
        return _estimate(series, argparse.Namespace(**vars(options) | _ESTIMATION | given))
    if given:
        flag = next(iter(given)).replace("_", "-")
        raise ValueError(f"--{flag} does not apply to --adaptive, which chooses for itself")
    model = AdaptiveCSAModel(
        series,
        transform=options.transform,
        seasonal=options.seasonal or None,
        period=options.period,
        missing=options.missing,
        predictors=chosen.predictors or None,
        prices=chosen.prices or None,
        lead=chosen.lead or 0,
        **judgement,
    )
    return model.fit(options.halflife)


def _estimate(series: pd.Series, options: argparse.Namespace) -> CSAResults:
    build = functools.partial(
        CSAModel,
        order=options.order,
        seasonal_order=options.seasonal_order,
        seasonal=options.seasonal,
        period=options.period,
        volatility=options.volatility,
        dist=options.dist,
        missing=options.missing,
    )
    model = build(series, transform=options.transform)
    differenced = options.transform in ("diff", "log-diff")
    # Saved results keep the levels too, since the next run may ask for them.
    needs_levels = options.target, options.given, options.resample, options.previous, options.save
    if differenced and not any(needs_levels) and options.missing == "none":
        # Otherwise these two leave a missing level as two plain gaps, as scripts expect.
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DataWarning)  # the levels have had their remarks
            model = build(model.data.orig_endog)
    return model.fit(method=options.method)
