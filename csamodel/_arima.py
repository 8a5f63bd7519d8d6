"""What code written for statsmodels' ARIMA expects: its keywords, spellings and members.

A keyword is dropped where that changes no result, and is otherwise refused with advice.
"""

import functools
import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias, TypeVar, cast

import numpy as np

from csamodel import _checks

Trend: TypeAlias = str | Sequence[int] | None
_Method = TypeVar("_Method", bound=Callable[..., Any])

_TRENDS = {(): "n", (1,): "c", (0, 1): "t", (1, 1): "ct"}
_ML_METHODS = ("statespace", "innovations_mle")
_OTHER_METHODS = ("yule_walker", "burg", "hannan_rissanen", "innovations")


def trend_name(trend: Trend, unit_root: bool) -> str:
    """Return "n", "c", "t" or "ct". A unit-root model always has an unknown level."""
    if isinstance(trend, list | tuple | np.ndarray):
        powers = tuple(np.trim_zeros(np.array(trend), "b").tolist())
        if powers not in _TRENDS:
            raise ValueError(f"trend={trend!r} is more than a line: use exog for higher powers")
        trend = _TRENDS[powers]
    name = _checks.choice("c" if trend is None else trend, "trend", list(_TRENDS.values()))
    return {"n": "c", "t": "ct"}.get(name, name) if unit_root else name


def method_name(method: str | None, unit_root: bool) -> str:
    """Return the estimator, for ARIMA's names of maximum likelihood too."""
    if method in _OTHER_METHODS:
        raise NotImplementedError(
            f'method="{method}" does not apply here: use "exact", "reml" or "whittle"'
        )
    if method is None or method in _ML_METHODS:
        return "reml" if unit_root else "exact"
    return method


def covariance_name(cov_type: str | None) -> str:
    """Return the kind of standard errors."""
    return "oim" if cov_type is None else "robust" if cov_type == "robust_oim" else cov_type


class Keyword(NamedTuple):
    """The values at which a keyword has no effect, and what to use for any other."""

    harmless: tuple[object, ...] | None = None  # None for every value
    advice: str = ""

    def allows(self, value: object) -> bool:
        """Tell whether this value can be ignored."""
        if self.harmless is None:
            return True
        return (value is None or np.isscalar(value)) and value in self.harmless


def _ignored(names: str) -> dict[str, Keyword]:
    return dict.fromkeys(names.split(), Keyword())


def _only(names: str, value: object, advice: str) -> dict[str, Keyword]:
    return dict.fromkeys(names.split(), Keyword((value, None), advice))


_PARAMS = {
    **_ignored("includes_fixed complex_step approx_complex_step approx_centered low_memory"),
    **_only("transformed", True, "use the parameters as they appear in params"),
}
_FILTER = {
    **_PARAMS,
    **_only("cov_kwds", None, "use cov_type alone"),
    **_only("return_ssm", False, "there are no states; use resid and fittedvalues"),
    **_only("results_class results_wrapper_class", None, "use the results that are returned"),
}
_FUTURE = _only("extend_model extend_kwargs", None, "use exog for the future regressors")
_FORECAST = {
    **_FUTURE,
    **_ignored("typ"),
    **_only("signal_only", False, "use the forecast itself, whose mean is the signal's"),
    **_only("index", None, "use set_axis on the result"),
    **_only("information_set", "predicted", "use the one-step predictions; none are smoothed"),
}
_SIMULATE = {
    **_FUTURE,
    **_PARAMS,
    **_ignored("pretransformed_measurement_shocks pretransformed_state_shocks"),
    **_ignored("pretransformed_initial_state"),
    **_only("initial_state", None, "use anchor to continue from a row of the sample"),
    **_only("measurement_shocks state_shocks", None, "use rng, or theory.csa_filter for shocks"),
}
_MODEL = {
    **_ignored("enforce_stationarity enforce_invertibility validate_specification validate_exog"),
    **_only("concentrate_scale", False, "use the default, which concentrates and reports sigma2"),
    **_only("trend_offset", 1, "use exog for a trend that does not start at 1"),
}
_BY_METHOD: dict[str, Mapping[str, Keyword]] = {
    "__init__": _MODEL,
    "append": _MODEL,
    "extend": _MODEL,
    "apply": _MODEL | _only("copy_initialization", False, "use append to continue the series"),
    "fit": _FILTER | _ignored("disp gls gls_kwargs full_output"),
    "filter": _FILTER,
    "simulate": _SIMULATE,
    "news": _ignored("revisions_details_start tolerance")
    | _only("return_raw", False, "use the table that is returned")
    | _only(
        "impact_date impacted_variable start end periods comparison_type state_index",
        None,
        "call news on the later results, with the earlier ones and the steps",
    ),
    "score": _PARAMS | _ignored("method"),
    "impulse_responses": _FUTURE | _PARAMS | _ignored("anchor exog"),
    "conf_int": _only("method", "endpoint", "use the default, the quantiles"),
    "summary_frame": _only("endog", 0, "use the default; there is one series"),
    "summary": _only("start", None, "use apply on the later rows"),
    "plot_diagnostics": {
        **_ignored("truncate_endog_names auto_ylims"),
        **_only("variable", 0, "use the default; there is one series"),
        **_only("bartlett_confint", False, "use statsmodels' plot_acf on std_resid"),
        **_only("acf_kwargs", None, "use statsmodels' plot_acf on std_resid"),
    },
}
_BY_METHOD |= dict.fromkeys(("forecast", "get_forecast", "predict", "get_prediction"), _FORECAST)
_BY_METHOD |= dict.fromkeys(("loglike", "loglikeobs", "score_obs", "hessian"), _BY_METHOD["score"])


def without_arima_keywords(method: str, kwargs: Mapping[str, Any]) -> dict[str, Any]:
    """Drop the keywords that only ARIMA has, and raise for any that would change the result."""
    known = _BY_METHOD.get(method, {})
    for name in known.keys() & kwargs.keys():
        if not known[name].allows(kwargs[name]):
            raise NotImplementedError(f"{name} does not apply here: {known[name].advice}")
    rest = {name: value for name, value in kwargs.items() if name not in known}
    if method == "simulate" and "random_state" in rest and "rng" not in rest:
        rest["rng"] = rest.pop("random_state")
    return rest


def checked_call(method: _Method) -> _Method:
    """Let a method take any ARIMA keywords too, and name the user's own class in a bad call."""
    name, signature = method.__name__, inspect.signature(method)

    @functools.wraps(method)
    def call(self: object, /, *args: object, **kwargs: object) -> object:
        kwargs = without_arima_keywords(name, kwargs)
        try:
            signature.bind(self, *args, **kwargs)
        except TypeError as error:
            called = type(self).__name__ + ("" if name == "__init__" else f".{name}")
            raise TypeError(f"{called}() {error}") from None
        return method(self, *args, **kwargs)

    return cast(_Method, call)


class NotApplicableError(NotImplementedError, AttributeError):
    """A member of ARIMA that these models lack. `hasattr` still answers False."""


def _each(names: str, advice: str) -> dict[str, str]:
    return dict.fromkeys(names.split(), advice)


_NO_STATES = "there is no state-space form, since long memory has no finite state"
_SHARED = {
    **_each(
        "model_orders param_terms params_complete specification model_names model_latex_names",
        "use order, seasonal_order, trend and param_names of the model",
    ),
    **_each("polynomial_trend", 'use params["const"] and params["trend"] of the results'),
}
OF_MODEL = {
    **_SHARED,
    **_each(
        """hamilton_representation initial_design initial_selection initial_state_intercept
        initial_transition initial_variance initialization initialize_approximate_diffuse
        initialize_default initialize_known initialize_statespace initialize_stationary k_posdef
        k_states loglikelihood_burn selection_ma_params_idx set_conserve_memory set_filter_method
        set_inversion_method set_smoother_output set_stability_method ssm state_error state_names
        tolerance transition_ar_params_idx update use_exact_diffuse""",
        f"{_NO_STATES}. Use filter(params) for exact results at given parameters",
    ),
    **_each("simulation_smoother", f"{_NO_STATES}. Use simulate"),
    **_each(
        "handle_params transform_jacobian transform_params untransform_params",
        "the search keeps its coordinates to itself. Use the parameters as in param_names",
    ),
    **_each(
        """k_ar_params k_ma_params k_seasonal_ar k_seasonal_ar_params k_seasonal_diff
        k_seasonal_ma k_seasonal_ma_params k_trend orig_k_diff orig_k_seasonal_diff polynomial_ar
        polynomial_ma polynomial_seasonal_ar polynomial_seasonal_ma""",
        "use order, seasonal_order and trend, or the polynomials of the results",
    ),
    **_each(
        "observed_information_matrix opg_information_matrix",
        "use information(params), or score_obs(params) for the outer product",
    ),
    **_each("orig_endog orig_exog prepare_data", "use endog and exog"),
    **_each("simple_differencing", 'use transform="diff"'),
    **_each(
        "mle_regression state_regression time_varying_regression trend_offset",
        "the regression has fixed coefficients, and its trend starts at 1. Use exog",
    ),
    **_each(
        "concentrate_scale enforce_invertibility enforce_stationarity",
        "sigma2 is always reported, and the roots always lie outside the unit circle. "
        "Use arroots and maroots of the results",
    ),
}
OF_RESULTS = {
    **_SHARED,
    **_each(
        """filter_results filtered_state filtered_state_cov forecasts_error_diffuse_cov
        k_diffuse_states nobs_diffuse predicted_diffuse_state_cov predicted_state
        predicted_state_cov states""",
        f"{_NO_STATES}. Use fittedvalues, resid and conditional_volatility",
    ),
    **_each(
        """get_smoothed_decomposition scaled_smoothed_estimator scaled_smoothed_estimator_cov
        smoothed_measurement_disturbance smoothed_measurement_disturbance_cov smoothed_state
        smoothed_state_autocov smoothed_state_cov smoothed_state_disturbance
        smoothed_state_disturbance_cov smoother_results smoothing_error""",
        f"{_NO_STATES}. Use get_prediction, which also predicts the gaps from the rows before",
    ),
    **_each("mle_settings mlefit", "use mle_retvals"),
    **_each("cov_kwds", "use cov_type"),
    **_each(
        """cov_params_approx cov_params_oim cov_params_opg cov_params_robust
        cov_params_robust_approx cov_params_robust_oim""",
        "use cov_params() after fit(cov_type=...)",
    ),
}


def missing_member(owner: object, name: str, advice: Mapping[str, str]) -> object:
    """Serve as ``__getattr__``. A name with no advice raises the usual AttributeError."""
    if name in advice:
        raise NotApplicableError(f"{type(owner).__name__} has no {name}: {advice[name]}")
    return object.__getattribute__(owner, name)
