"""The results of Vera-Valdés, "Nonfractional Memory". docs/paper.md maps them."""

from csamodel.theory.filters import csa_filter, csa_unfilter, filter_forecast, fracdiff
from csamodel.theory.losses import ForecastLoss, ar_loss, arfima_loss, match_fractional
from csamodel.theory.spectrum import spectrum_at_zero

__all__ = [
    "ForecastLoss",
    "ar_loss",
    "arfima_loss",
    "csa_filter",
    "csa_unfilter",
    "filter_forecast",
    "fracdiff",
    "match_fractional",
    "spectrum_at_zero",
]
