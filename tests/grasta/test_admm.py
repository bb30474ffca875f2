import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import linprog

from tgrasta_cli.grasta.admm import admm
from tgrasta_cli.grasta.params import GrastaParams


def problem(seed, count=400, rank=4, parameters=6, outliers=0.2, noise=0.01):
    random = np.random.default_rng(seed)
    basis = np.linalg.qr(random.normal(size=(count, rank)))[0].T
    jacobian = random.normal(size=(parameters, count)) / np.sqrt(count)
    weights, step = random.normal(size=rank), random.normal(size=parameters) / 10
    gross = (random.random(count) < outliers) * random.normal(0, 0.3, count)
    pixels = weights @ basis - step @ jacobian + gross + random.normal(0, noise, count)
    arrays = (np.ascontiguousarray(array, np.float32) for array in (basis, pixels, jacobian))
    return *arrays, weights, step


def least_deviations(design, pixels):
    """The optimum by linear programming, through its dual."""
    zeros = np.zeros(len(design))
    return -linprog(-pixels, A_eq=design, b_eq=zeros, bounds=(-1, 1)).fun


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(("growth", "excess"), [(2.0, 0.01), (1.05, 1e-4)])
def test_the_fit_reaches_the_linear_programs_optimum(seed, growth, excess):
    basis, pixels, jacobian, *_ = problem(seed)
    fit = admm(
        basis,
        pixels,
        jacobian=jacobian,
        params=GrastaParams(rho=growth, tolerance=1e-6, max_iterations=500),
    )
    cost = np.abs(pixels + fit.delta_tau @ jacobian - fit.weights @ basis).sum()
    assert fit.converged
    assert cost == pytest.approx(least_deviations(np.vstack([basis, jacobian]), pixels), rel=excess)


def test_the_tuned_stop_is_near_the_optimum_in_a_few_iterations():
    basis, pixels, jacobian, *_ = problem(0, count=2000)
    fit = admm(basis, pixels, jacobian=jacobian)
    cost = np.abs(pixels + fit.delta_tau @ jacobian - fit.weights @ basis).sum()
    assert cost <= 1.01 * least_deviations(np.vstack([basis, jacobian]), pixels)
    assert fit.iterations <= 12


def test_gross_outliers_leave_the_weights_and_the_step_alone():
    basis, pixels, jacobian, weights, step = problem(1, count=3000, noise=0)
    fit = admm(basis, pixels, jacobian=jacobian, params=GrastaParams(tolerance=1e-6))
    assert_allclose(fit.weights, weights, atol=1e-3)
    assert_allclose(fit.delta_tau, step, atol=1e-3)


@given(st.integers(0, 1000), st.floats(0.3, 1))
def test_a_fit_meets_its_constraint_and_sees_only_usable_pixels(seed, share):
    basis, pixels, jacobian, *_ = problem(seed)
    usable = np.random.default_rng(seed).random(len(pixels)) < share
    spoiled = np.where(usable, pixels, np.float32(np.nan))
    fit = admm(
        basis, spoiled, jacobian=jacobian, usable=usable, params=GrastaParams(tolerance=1e-5)
    )
    gap = fit.weights @ basis + fit.outliers - pixels - fit.delta_tau @ jacobian
    assert np.abs(gap[usable]).max() < 1e-3
    assert np.abs(fit.dual).max() <= 1 + 1e-5
    assert not fit.outliers[~usable].any()


def test_it_says_when_it_has_not_converged():
    basis, pixels, *_ = problem(0)
    fit = admm(basis, pixels, params=GrastaParams(max_iterations=2))
    assert (fit.converged, fit.iterations) == (False, 2)


def test_a_frame_without_gradients_is_not_moved():
    basis, pixels, jacobian, *_ = problem(0)
    assert not admm(basis, pixels, jacobian=np.zeros_like(jacobian)).delta_tau.any()
