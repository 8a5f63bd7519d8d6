"""The rescaled range and the aggregated variance."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from csamodel import _plotting
from csamodel.semiparametric import aggregated_variance, plot_scaling, rescaled_range

X = np.random.RandomState(0).standard_normal(1000)
both = pytest.mark.parametrize("estimator", [rescaled_range, aggregated_variance])


def test_rescaled_range_agrees_with_nolds():
    # From Christopher Schölzel's nolds 0.5.2: hurst_rs(x, nvals, fit="poly", corrected=False,
    # unbiased=False), with nvals = 8, 12, 17, 25, 36, 52, 76, 111, 162, 236, 343, 500.
    assert rescaled_range(X).d + 0.5 == pytest.approx(0.5848317948622753, abs=1e-12)
    assert rescaled_range(X.cumsum()).d + 0.5 == pytest.approx(1.013639131887379, abs=1e-12)


def test_aggregated_variance_agrees_with_pandas():
    sizes = [2, 3, 4, 6, 8, 12, 17, 24, 34, 49, 70, 100]
    variances = [pd.Series(X).rolling(m).mean().iloc[m - 1 :: m].var() for m in sizes]
    slope = stats.linregress(np.log(sizes), np.log(variances)).slope
    assert aggregated_variance(X).d == pytest.approx((slope + 1) / 2)


@pytest.mark.slow
@both
def test_the_standard_error_is_the_spread(estimator):
    found = estimator(pd.DataFrame(np.random.default_rng(1).standard_normal((200, 200))))
    assert found.se.mean() == pytest.approx(found.d.std(), rel=0.21)  # 3 simulation errors
    assert found.d.name == "d"


@both
def test_bad_input(estimator):
    for x, bandwidth, message in [
        (X[:20], None, "too short"),
        (np.ones(60), None, "constant"),
        (np.append(X, np.nan), None, "missing"),
        (X, 501, "largest block"),
    ]:
        with pytest.raises(ValueError, match=message):
            estimator(x, bandwidth)


def test_the_plot_shows_both_estimates():
    fig = _plotting.off_screen(lambda fig: plot_scaling(X, fig=fig), (8, 4), whole=True)
    for ax, estimator in zip(fig.axes, [rescaled_range, aggregated_variance], strict=True):
        assert ax.get_legend_handles_labels()[1][0] == f"d = {estimator(X).d:.2f}"
