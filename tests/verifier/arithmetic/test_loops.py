"""The closed loop's matrices and maps agree with the textbook's, and with a simulation.

No two sizes are the same, so a transpose or an index cannot be wrong by chance.
"""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm

from lpvsym.verifier.core.matrix import Matrix
from lpvsym.verifier.model.certificate import Leg
from lpvsym.verifier.rules.witnesses.runs import leg_map
from tests.verifier.build import check, mat
from tests.verifier.rules.documents import certificate, design

RANDOM = np.random.default_rng(4)
SHAPES = {"A": (4, 4), "B": (4, 2), "Cy": (3, 4), "Dy": (3, 2), "gain": (2, 4), "L": (4, 3)}
SHAPES |= {"Ac": (1, 1), "Bc": (1, 3), "Cc": (2, 1), "Dc": (2, 3)}
GIVEN = {name: RANDOM.integers(-4, 5, shape) / 4 for name, shape in SHAPES.items()}
A, B, C, D, K, L, Ac, Bc, Cc, Dc = GIVEN.values()
TEXT = {name: ";".join(" ".join(map(str, row)) for row in M) for name, M in GIVEN.items()}
NO_OFFSET, START = Matrix.zeros(2, 4), np.array([1, -2, 0.5, 3])


def floats(M):
    return np.array(M.centre().fractions(), float)


def loop_of(names, observer=None, **others):
    given = {name: TEXT[name] for name in names.split()} | others
    return check(certificate(design("a b c d", "u v", **given), observer=observer)).loop


def by_matrices(names="", **others):
    return loop_of(f"A B Cy Ac Bc Cc Dc {names}", sensors="x y z", controller_states="s", **others)


def by_observer(names="", **others):
    model = {
        key: mat(TEXT[name]) for key, name in zip("ABCD", f"A B Cy {names}".split(), strict=False)
    }
    signals = {"sensors": "x y z", "controller_states": "e f g h"}
    return loop_of(f"A B Cy gain L {names}", model, **signals, **others)


def periods(loop, count, time="0.3", delay="0", start=(), end=()):
    time = Fraction(time)
    loop = replace(loop, timing=loop.timing.at(time, Fraction(delay)))
    return floats(leg_map(loop, Leg(start, NO_OFFSET, time, count), start, end))


def test_a_controller_by_matrices():
    expected = np.block([[A + B @ Dc @ C, B @ Cc], [Bc @ C, Ac]])
    assert floats(by_matrices().matrix((), NO_OFFSET)) == pytest.approx(expected)


def test_an_observer_whose_sensors_read_the_inputs():
    expected = np.block([[A, -B @ K], [L @ C, A - B @ K - L @ C]])
    assert floats(by_observer("Dy").matrix((), NO_OFFSET)) == pytest.approx(expected)


def test_a_digital_observer_corrects_and_then_predicts():
    corrected = np.hstack([L @ C, np.eye(4) - L @ C])
    step = np.vstack([np.hstack([A, 0 * A]) - B @ K @ corrected, (A - B @ K) @ corrected])
    assert periods(by_observer(dt=(1, 1), discrete=True), 1, 1) == pytest.approx(step)


def test_equations_that_use_the_derivatives_of_the_matrices():
    """(2 e' + f') = a' - e and f' - e' = u, after a' = -3a + 5p with p = e + v."""
    equations = "p=e+v 2*e'+f'=a'-e f'-e'=u"
    given = {"A": -3, "B": 5, "actuators": "p", "equations": equations, "gain": "1 0 0; 0 0 7"}
    loop = check(certificate(design("a e f", "u v", **given))).loop
    rate = np.array([-3, 5, -35])
    others = np.linalg.solve([[2, 1], [-1, 1]], [rate - [0, 1, 0], [-1, 0, 0]])
    assert floats(loop.matrix((), Matrix.zeros(2, 3))) == pytest.approx(np.vstack([rate, others]))


@pytest.mark.parametrize("delay", ["0", "0.1", "0.3", "0.4", "0.6", "0.7"])
def test_the_map_of_a_digital_loop_follows_its_events(delay):
    """At one instant, the sample comes first: it does not see the input that then starts."""
    times = [(k * Fraction("0.3"), "sample") for k in range(5)]
    events = sorted(times + [(time + Fraction(delay), "start") for time, _ in times])
    x, s, u, now, waiting = START, np.ones(1), np.zeros(2), 0, []
    for time, event in [*(x for x in events if x[0] < 1.5), (Fraction("1.5"), "end")]:
        flow = expm(np.block([[A, B], [np.zeros((2, 6))]]) * float(time - now))
        x, now = flow[:4] @ np.concatenate([x, u]), time
        if event == "sample":
            y = C @ x + D @ u
            s, waiting = Ac @ s + Bc @ y, [*waiting, Cc @ s + Dc @ y]
        elif event == "start":
            u = waiting.pop(0)

    loop = by_matrices("Dy", dt=("0.3", "0.3"), delay=1)
    timed = replace(loop, timing=loop.timing.at(Fraction("0.3"), Fraction(delay)))
    state = np.concatenate([START, [1], np.zeros(timed.order - 5)])
    first = floats(timed.at((), NO_OFFSET, timed.jumps[0].result, timed.states)) @ state
    # A leg runs from just after a sample to just after another, and the plant's state is the same.
    assert (periods(loop, 5, delay=delay) @ first)[:4] == pytest.approx(x)


@pytest.mark.parametrize("steps", [0, 1, 3])
def test_the_queue_of_a_discrete_plant(steps):
    x, waiting = START, [np.zeros(2)] * steps
    for _ in range(6):
        u, *waiting = [*waiting, -K @ x]
        x = A @ x + B @ u
    loop = loop_of("A B gain", dt=(1, 1), discrete=True, delay=3)
    assert periods(loop, 6, 1, steps)[:4, :4] @ START == pytest.approx(x)


def moving(r):
    return np.array([[0, 1], [-np.interp(r, [0, 1, 2], [1, 4, 2]), -np.sin(r) / (1 + r)]])


def ramped(**others):
    A = "0 1; -interp1([0,1,2],[1,4,2],r) -sin(r)/(1+r)"
    return check(certificate(design("x v", A=A, B="0; 1", gain="r 1", r=(0, 2), **others))).loop


def integrated(slope, times, x):
    return solve_ivp(slope, times, x, rtol=1e-11, atol=1e-13).y[:, -1]


def test_a_ramp_across_a_breakpoint():
    def slope(t, x):
        r = 1.75 - t
        return moving(r) @ x - [0, r * x[0] + x[1]]

    leg = Leg((), Matrix.zeros(1, 2), Fraction(3, 4), 2)
    found = floats(leg_map(ramped(), leg, (Fraction(7, 4),), (Fraction(1, 4),)))
    assert found @ [1, 2] == pytest.approx(integrated(slope, (0, 1.5), [1, 2]), abs=1e-7)


def test_a_digital_ramp_holds_the_gain_of_its_sample():
    x, u = np.array([1.0, 2]), 3
    for k in range(3):
        x = integrated(lambda t, x, u=u: moving(t) @ x + [0, u], (k / 2, k / 2 + 0.5), x)
        u = -(k / 2 + 0.5) * x[0] - x[1]
    leg = Leg((), Matrix.zeros(1, 2), Fraction(1, 2), 3)
    found = floats(leg_map(ramped(dt=(0.5, 0.5)), leg, (Fraction(0),), (Fraction(3, 2),)))
    assert found @ [1, 2, 3] == pytest.approx([*x, u], abs=1e-7)


def test_an_input_starts_at_its_own_place_on_a_ramp():
    x = np.array([1.0, 2])
    for times, u in ((0, 0.1), 3), ((0.1, 0.5), -4):
        x = integrated(lambda t, x, u=u: moving(t) @ x + [0, u], times, x)
    loop = ramped(dt=(0.5, 0.5), delay=0.1, least_delay=0.1)
    leg = Leg((), Matrix.zeros(1, 2), Fraction(1, 2))
    found = floats(leg_map(loop, leg, (Fraction(0),), (Fraction(1, 2),)))
    assert found @ [1, 2, 3, -4] == pytest.approx([*x, -4, -x[0] / 2 - x[1]], abs=1e-7)


def test_a_ramp_keeps_the_direction_of_its_one_call():
    """exp(-r) falls along the ramp, and the order of the times matters."""
    problem = design("x v", A="0 1; -exp(-r) 0", B="0; 0", gain="0 0", r=(0, 1))
    leg, ends = Leg((), Matrix.zeros(1, 2), Fraction(1, 4)), ((Fraction(0),), (Fraction(1),))
    found = floats(leg_map(check(certificate(problem)).loop, leg, *ends))
    true = integrated(lambda t, x: [x[1], -np.exp(-4 * t) * x[0]], (0, 0.25), [1, 2])
    assert found @ [1, 2] == pytest.approx(true, abs=1e-7)
