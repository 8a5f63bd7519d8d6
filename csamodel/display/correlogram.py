"""The autocorrelations and the spectrum of a series, beside those of fitted processes."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from scipy import fft

from csamodel import _checks, _plotting
from csamodel._typing import Array, Axes, Figure
from csamodel.numerics.correlation import autocorrelations
from csamodel.processes.base import Process

_BAND_NUMBERS = 4_000_000  # drawn for the band, as 39 to 399 series


class FittedDependence(NamedTuple):
    """A series less its regression, and the process that was fitted to it."""

    name: str
    errors: Array  # NaN at a gap
    process: Process
    noise_variance: float
    draws: Callable[[int], Array]  # so many seeded series from the fit, one in each column


def expected_acf(fit: FittedDependence, lags: int) -> Array:
    """Return the ratio of the expected sample autocovariances of the centred series."""
    rows = fit.errors.size
    variogram = fit.process.variogram(rows)
    variogram[1:] += fit.noise_variance
    totals = np.cumsum(variogram)
    means = (totals + totals[::-1]) / rows  # of the variogram between one row and all others
    counts = rows - np.arange(lags + 1)
    acovf = 2.0 * np.cumsum(means)[counts - 1] - counts * (variogram[: lags + 1] + means.mean())
    return acovf / acovf[0]


def acf_band(fit: FittedDependence, lags: int) -> Array:
    """Return the limits that hold 95% of the sample ACFs of series like this one, by lag."""
    draws = fit.draws(int(np.clip(_BAND_NUMBERS // fit.errors.size, 39, 399)))
    draws[np.isnan(fit.errors)] = np.nan
    correlations = np.array([autocorrelations(series, lags) for series in draws.T])
    return np.quantile(correlations, [0.025, 0.975], axis=0, method="weibull")


def correlation_bars(ax: Axes, correlations: Array) -> None:
    """Draw sample autocorrelations, given from lag 0."""
    lags = np.arange(1, correlations.size)
    ax.bar(lags, correlations[1:], width=0.6, color="0.65", label="sample")
    ax.axhline(0.0, color=_plotting.DATA_COLOR, linewidth=0.6)
    ax.locator_params(axis="x", integer=True)


def acf(fits: Mapping[str, FittedDependence], lags: int | None, ax: Axes | None) -> Figure:
    """Plot the sample ACF against what each fit expects of it; the first supplies the data."""
    label, first = next(iter(fits.items()))
    lags = _checks.lags(lags, 40 if first.errors.size < 1000 else 100, first.errors.size)
    curves = {f"{name}, expected": expected_acf(x, lags) for name, x in fits.items()}
    if len(fits) == 1 and first.process.isstationary:
        acovf = first.process.acovf(lags + 1)
        curves[f"{label}, population"] = acovf / (acovf[0] + first.noise_variance)
    ax, across = _plotting.axes(ax), np.arange(1, lags + 1)
    band = acf_band(first, lags)[:, 1:]
    ax.fill_between(across, *band, color=_plotting.BAND_COLOR, label=f"95% band under {label}")
    correlation_bars(ax, autocorrelations(first.errors, lags))
    for number, (name, curve) in enumerate(curves.items()):
        ax.plot(across, curve[1:], label=name, **_plotting.style(number))
    return _plotting.finish(ax, f"Autocorrelation of {first.name}", "lag", "autocorrelation")


def spectrum(fits: Mapping[str, FittedDependence], ax: Axes | None) -> Figure:
    """Plot the periodogram, its averages over bands, and each fit's spectrum."""
    first = next(iter(fits.values()))
    centred = np.nan_to_num(first.errors - np.nanmean(first.errors))
    observed = np.count_nonzero(~np.isnan(first.errors))
    periodogram = np.abs(fft.rfft(centred)[1:]) ** 2 / (2.0 * np.pi * observed)
    freqs = 2.0 * np.pi * fft.rfftfreq(centred.size)[1:]

    ax = _plotting.axes(ax)
    ax.loglog(freqs, periodogram, ".", color="0.75", markersize=3, label="periodogram")
    starts = np.unique(np.geomspace(1, freqs.size, 20).astype(int))[:-1] - 1
    counts = np.diff(starts, append=freqs.size)
    bands = (np.add.reduceat(values, starts) / counts for values in (freqs, periodogram))
    ax.plot(*bands, "o", color=_plotting.DATA_COLOR, markersize=4, label="band averages")
    lowest = np.inf
    for number, (label, fit) in enumerate(fits.items()):
        density = fit.process.spectral_density(freqs) + fit.noise_variance / (2.0 * np.pi)
        ax.plot(freqs, density, label=label, **_plotting.style(number))
        lowest = min(lowest, density.min())
    ax.set_ylim(bottom=max(ax.get_ylim()[0], lowest / 100.0))
    title = f"Spectrum of {first.name}"
    return _plotting.finish(ax, title, "frequency (radians)", "spectral density")
