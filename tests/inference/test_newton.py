import numpy as np
import pytest
from scipy.optimize import rosen, rosen_der

from birdpop_core.inference.newton import Damping, Point, maximise, maximise_by_bfgs


def is_top(point):
    return point.shortfall < 1e-14


def peak(x):
    """Undamped Newton steps diverge on this from anywhere beyond 1."""
    root = np.sqrt(1 + x**2)
    return -root.sum(), lambda: (-x / root, np.diag(root**3))


def test_steps_that_would_diverge_are_damped():
    assert maximise(peak, np.array([30.0, -1.01]), stop=is_top).position == pytest.approx([0, 0], abs=1e-6)


def test_a_bound_is_never_crossed():
    assert maximise(peak, np.array([5.0]), stop=is_top, bounds=(2, 9)).position.tolist() == [2]


def test_the_last_point_comes_back_when_the_steps_run_out():
    taken = []
    top = maximise(peak, np.array([30.0]), stop=is_top, damping=Damping(most_steps=3), on_step=taken.append)
    assert top.position == pytest.approx([24]) and taken == [0, 1, 2] and not is_top(top)


def test_bfgs_follows_a_bent_valley_and_steps_back_from_a_cliff():
    def value_and_gradient(x):
        return (-rosen(x) if x[0] < 1.05 else -np.inf), -rosen_der(x)

    start = np.array([-1.2, 1.0])
    top = maximise_by_bfgs(value_and_gradient, Point(start, *value_and_gradient(start), np.eye(2)), stop=is_top)
    assert top.position == pytest.approx([1, 1], abs=1e-5)


def test_a_bent_step_is_not_wasted_on_a_flat_direction():
    point = Point(np.zeros(2), 0.0, np.array([1.0, 1e-3]), np.diag([1.0, 1e6]))
    assert Damping().step(point, 2)[0] == pytest.approx(0.002)
    assert Damping(bend=True).step(point, 2)[0] == pytest.approx(1, abs=0.001)
