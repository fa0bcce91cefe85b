"""The closed loop, exact and in floating point, against python-control and a direct simulation."""

from fractions import Fraction
from itertools import pairwise

import control
import numpy as np
import pytest
from scipy.integrate import solve_ivp

from lpvsym.numerics.loop import FloatLoop
from lpvsym.numerics.loop_basis import adapted, balanced
from lpvsym.numerics.plant import FloatPlant
from lpvsym.numerics.rounding import floats
from lpvsym.verifier.core.matrix import Matrix
from lpvsym.verifier.model.certificate import Leg
from lpvsym.verifier.rules.witnesses.runs import leg_map
from tests.search.drafts import draft_of

# A pendulum with a mass matrix and a nonlinear spring, under a scheduled PID.
PLANT = """
[parameters]
p = [1, 3]
[plant]
inputs = ["u"]
disturbances = ["load"]
sensors = ["angle"]
outputs = ["speed"]
equations = '''
angle' = speed
(1 + p/2)*speed' = u - speed - p*sin(angle) + 2*load
'''
[controller]
"""
DIGITAL = """equations = '''
u = sat(-(4 + p)*angle - 2*sum - 5*(angle - last), -9, 9)
next(sum) = sum + dt*angle
next(last) = angle
'''
"""
CONTINUOUS = """equations = '''
u = -(4 + p)*angle - 2*sum
sum' = angle
'''
"""
OMEGA = np.array([0.3, 2.0, 11.0])


def plant(p):
    """From u and the load to the angle and the speed."""
    mass = 1 + p / 2
    return control.ss(
        [[0, 1], [-p / mass, -1 / mass]], [[0, 0], [1 / mass, 2 / mass]], np.eye(2), 0
    )


def simulated(periods, delay, p):
    """The map of the digital loop over these periods, where the parameter is p(t)."""
    unit = np.eye(4 + int(delay // min(periods)) + 2)
    x, (total, last), sent, now = unit[:2], unit[2:4], list(unit[4:]), 0
    for period in periods:
        whole, rest = divmod(delay, period)
        inputs = sent[-2 - int(whole)], sent[-1 - int(whole)]
        for u, times in zip(inputs, pairwise([now, now + rest, now + period]), strict=True):

            def rate(t, x, u=u):
                system = plant(p(t))
                return (system.A @ x.reshape(2, -1) + np.outer(system.B[:, 0], u)).ravel()

            x = solve_ivp(rate, times, x.ravel(), rtol=1e-10, atol=1e-12).y[:, -1].reshape(2, -1)
        now += period
        sent = [*sent[1:], -(4 + p(now)) * x[0] - 2 * total - 5 * (x[0] - last)]
        total, last = total + period * x[0], x[0]
    return np.vstack([x, total, last, *sent])


def traces(M):
    """They fix the leading eigenvalues, whatever the states and however many poles are at 0."""
    return [np.trace(np.linalg.matrix_power(M, k)) for k in range(1, 6)]


@pytest.mark.parametrize("delay", ["0", "0.03", "0.1", "0.27"])
def test_one_period_of_a_digital_loop_is_that_of_a_simulation(delay):
    loop = draft_of(f"{PLANT}dt = 0.1\ndelay = [{delay}, {delay}]\n{DIGITAL}").loop
    expected = traces(simulated([0.1], float(delay), lambda t: 2.5))
    rho = (Fraction(5, 2),)
    exact = leg_map(loop, Leg(rho, loop.box.mid, Fraction(1, 10)), rho, rho)
    assert traces(floats(exact.centre())) == pytest.approx(expected, abs=1e-7)
    stack = balanced(loop).period_map(np.array([[1.0], [2.5]]))
    assert traces(stack[1]) == pytest.approx(expected, abs=1e-7)


def test_an_exact_ramp_of_a_digital_loop_is_that_of_a_simulation():
    loop = draft_of(f"{PLANT}dt = 0.1\ndelay = [0.13, 0.13]\n{DIGITAL}").loop
    start, end = (Fraction(1),), (Fraction(3),)
    exact = leg_map(loop, Leg(start, loop.box.mid, Fraction(1, 10), 4), start, end)
    expected = simulated([0.1] * 4, 0.13, lambda t: 1 + 5 * t)
    assert traces(floats(exact.centre())) == pytest.approx(traces(expected), abs=1e-7)


def test_a_controller_with_jitter_uses_the_time_just_passed():
    view = FloatLoop(draft_of(f"{PLANT}dt = [0.05, 0.2]\ndelay = 0.04\n{DIGITAL}").loop)
    rho, exact, rounded = (Fraction(2),), [], []
    for period in map(Fraction, ("0.05", "0.2")):
        timed = view.timed(period, Fraction("0.02"))
        exact.append(
            floats(leg_map(timed.exact, Leg(rho, view.exact.box.mid, period), rho, rho).centre())
        )
        rounded.append(np.matmul(*timed.period_parts(np.array([2.0]))))
    expected = traces(simulated([0.05, 0.2], 0.02, lambda t: 2))
    for first, second in exact, rounded:
        assert traces(second @ first) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("cut", [None, "u", "angle"])
def test_the_response_at_a_cut_of_a_digital_loop(cut):
    view = balanced(draft_of(f"{PLANT}dt = 0.1\ndelay = 0.2\n{DIGITAL}").loop)
    z = np.exp(0.1j * OMEGA)
    L = control.c2d(plant(2)[0, 0], 0.1)(z) * (6 + 0.2 / (z - 1) + 5 * (1 - 1 / z)) / z**2
    found = view.at_cut(cut, np.array([2.0])).response(OMEGA)
    assert found[:, 0, 0] == pytest.approx(1 / (1 + L) - 0.5)


def test_a_continuous_controller_with_a_state():
    draft = draft_of(PLANT + CONTINUOUS)
    view, rho, s = adapted(draft.loop, draft.clock), np.array([1.0]), 1j * OMEGA
    P, C = plant(1), control.tf([5, 2], [1, 0])
    poles = control.feedback(P[0, 0], C).poles()
    assert np.sort_complex(view.poles(rho)) == pytest.approx(np.sort_complex(poles))
    expected = s * P[0, 1](s) / (1 + P[0, 0](s) * C(s))
    assert view.disturbed(rho).response(OMEGA)[:, 0, 0] == pytest.approx(expected)


def test_the_open_plant_is_the_linearisation_of_its_equations():
    rounded, rho = FloatPlant(draft_of(PLANT + CONTINUOUS).plant), np.array([3.0])
    A, B = rounded.open_loop(rho)
    assert np.allclose(A, plant(3).A)
    assert np.allclose(np.hstack([B, rounded.disturbance(rho)]), plant(3).B)
    assert np.allclose([rounded.sensors(rho)[0], rounded.outputs(rho)[0]], plant(3).C[:, None])


def test_a_delayed_gain_from_a_table_with_an_offset():
    draft = draft_of("""
        [grid]
        p = [0, 1]
        [plant]
        A = "[0 1; p -1]"
        B = [0, 1]
        [controller]
        gain = [[[2, 1]], [[6, 3]]]
        gain_tolerance = 0.5
        delay = 0.1
    """)
    view, s = adapted(draft.loop, draft.clock), 1j * OMEGA
    (k1, k2), E = np.array([3, 1.5]) + floats(draft.box.upper)[0], view.offset(draft.box.upper)
    L = (k1 + k2 * s) * np.exp(-0.1 * s) / (s * s + s - 0.25)
    found = view.at_cut(None, np.array([0.25]), E).response(OMEGA)
    assert found[:, 0, 0] == pytest.approx(1 / (1 + L) - 0.5)


def test_a_discrete_plant_with_a_delay():
    loop = draft_of("""
        [plant]
        dt = 0.5
        A = [[0.9]]
        B = [[2]]
        [controller]
        gain = [[0.2]]
        delay = 1
    """).loop
    poles = np.exp(0.5 * FloatLoop(loop).poles(np.zeros(0)))
    assert np.poly(poles) == pytest.approx([1, -0.9, 0, 0.4])


def test_an_affine_loop_keeps_its_digits_where_the_gain_cancels_the_plant():
    loop = draft_of("""
        [parameters]
        p = [0, 1]
        [plant]
        A = [["1e20 - 1 - p"]]
        B = [[1]]
        [controller]
        gain = [["1e20"]]
    """).loop
    assert FloatLoop(loop, Matrix.of([[3]])).matrix(np.array([0.5]))[0, 0] == -1.5
