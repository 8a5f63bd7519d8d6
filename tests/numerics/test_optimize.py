import numpy as np
import pytest
from scipy import optimize

from csamodel.numerics.trust_region import maximize, newton_step


def maximize_in_box(f, x, low, high):
    x = np.array(x, dtype=float)
    return maximize(f, x, f(x), np.full(x.size, low), np.full(x.size, high), 500)


@pytest.mark.uncompiled
def test_follows_a_curved_valley():
    best = maximize_in_box(lambda x: -optimize.rosen(x), [-1.2, 1.0], -5.0, 5.0)
    assert best.converged
    np.testing.assert_allclose(best.x, 1.0, atol=2e-3)


@pytest.mark.parametrize("size", [3, 12])
def test_bounded_least_squares_matches_scipy(size):
    rng = np.random.default_rng(size)
    a, b = rng.normal(size=(30, size)), 5 * rng.normal(size=30)
    best = maximize_in_box(lambda x: -np.sum((a @ x - b) ** 2), np.zeros(size), -0.4, 0.4)
    expected = optimize.lsq_linear(a, b, (-0.4, 0.4), tol=1e-14).x
    assert np.isclose(np.abs(expected), 0.4).any()
    np.testing.assert_allclose(best.x, expected, atol=1e-3)


def test_leaves_a_saddle_and_avoids_undefined_points():
    def f(x):
        return x[0] ** 2 - x[0] ** 4 - x[1] ** 2 if abs(x[0]) < 0.9 else -np.inf

    assert maximize_in_box(f, [1e-6, 0.5], -5.0, 5.0).value == pytest.approx(0.25, abs=1e-7)


def test_a_step_inside_the_region_is_newtons():
    rng = np.random.default_rng(0)
    root, gradient, step = rng.normal(size=(9, 6)), rng.normal(size=6), np.empty(6)
    box, curvature = np.outer([-100.0, 100.0], np.ones(6)), root.T @ root
    gains = newton_step((gradient, curvature), np.zeros(6), box, 100.0, step, np.empty((8, 6)))
    np.testing.assert_allclose(step, np.linalg.solve(curvature, gradient))
    np.testing.assert_allclose(gains, gradient @ step / 2)
