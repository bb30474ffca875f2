import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import subspace_angles

from tgrasta_cli.grasta.admm import admm
from tgrasta_cli.grasta.grassmann import geodesic_step, orthonormal
from tgrasta_cli.grasta.params import GrastaParams
from tgrasta_cli.grasta.step_size import StepSize


def vectors(random, *shape):
    return random.normal(size=shape).astype(np.float32)


def test_the_basis_is_still_orthonormal_after_ten_thousand_steps():
    random = np.random.default_rng(0)
    basis = orthonormal(vectors(random, 5, 300))
    for _ in range(10_000):
        basis = geodesic_step(basis, vectors(random, 5), vectors(random, 300), angle=0.3)
    assert basis.dtype == np.float32
    assert_allclose(basis @ basis.T, np.eye(5), atol=1e-5)


@given(st.integers(0, 1000), st.floats(0.01, 1.5))
def test_a_step_turns_one_direction_by_its_angle(seed, angle):
    random = np.random.default_rng(seed)
    basis = orthonormal(vectors(random, 4, 60))
    moved = geodesic_step(basis, vectors(random, 4), vectors(random, 60), angle)
    angles = subspace_angles(basis.T.astype(float), moved.T.astype(float))
    assert_allclose(angles, [angle, 0, 0, 0], atol=2e-3)


@pytest.mark.parametrize("rule", ["constant", "diminishing", "adaptive"])
def test_each_rule_recovers_a_planted_subspace_under_outliers(rule):
    random = np.random.default_rng(0)
    planted, basis = (orthonormal(vectors(random, 3, 200)) for _ in range(2))
    step_size = StepSize(rule)
    for _ in range(3000):
        pixels = vectors(random, 3) @ planted
        pixels /= np.linalg.norm(pixels)
        pixels += (random.random(200) < 0.1) * vectors(random, 200) / 4
        fit = admm(basis, pixels)
        angle = (
            step_size.next_rate(fit.dual, GrastaParams())
            * np.abs(fit.outliers).mean()
            * np.sqrt(200)
        )
        basis = geodesic_step(basis, fit.weights, fit.dual, angle)
    assert subspace_angles(planted.T, basis.T).max() < 0.05


def rates(rule, gradients):
    step_size = StepSize(rule)
    return np.array([step_size.next_rate(gradient, GrastaParams()) for gradient in gradients])


def test_the_adaptive_rule_slows_while_gradients_disagree_and_quickens_when_they_agree():
    gradient = np.ones(10, np.float32)
    found = rates("adaptive", [gradient, -gradient] * 60 + [gradient] * 60)
    assert found[119] < found[0] / 10
    assert found[-1] >= found[0]


def test_the_other_rules_pay_no_heed_to_the_gradient():
    gradients = vectors(np.random.default_rng(0), 50, 10)
    assert np.ptp(rates("constant", gradients)) == 0
    assert (np.diff(rates("diminishing", gradients)) < 0).all()
