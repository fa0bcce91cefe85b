"""The figures: which ones a verdict gets, and that what they draw is true."""

import re
import xml.etree.ElementTree as ElementTree
from dataclasses import replace
from fractions import Fraction
from functools import cache
from itertools import product

import control
import matplotlib
import numpy as np
import pytest
from matplotlib.colors import to_rgba_array
from matplotlib.contour import ContourSet

from lpvsym import Problem, simulate
from lpvsym.figures import plates
from lpvsym.verifier.model.certificate import Claims, Crossing, Distance, Unstable
from tests.control import certified, scheduled
from tests.control.certified import exact
from tests.control.reference import Reference

NEAREST = [[-1.584, 4.168], [-0.1517, 4.482]]  # f_1 = 0 and f_2 < 0 there, at rho = 0.5


def paper():
    crossings = (
        Crossing(Fraction(distance), (Fraction(1, 2),), exact([K]))
        for distance, K in zip(("0.7201", "0.0788"), NEAREST, strict=True)
    )
    distances = tuple(Distance(None, crossing) for crossing in crossings)
    return certified.by_common_x(
        certified.case("paper-box"), certified.PAPER_X, distances=distances
    )


def refuted():
    """s^3 + K3 s^2 + K2 s + K1 is stable where K2 K3 > K1, which fails at (5, 2, 2)."""
    box = {"lower": [[1, 2, 2]], "upper": [[5, 3, 3]]}
    problem = Problem.from_arrays(np.eye(3, k=1), [0, 0, 1], 1, 1, **box)
    witness = Unstable((), exact([[5, 2, 2]]), 2, False)
    return certified.checked(problem, Claims(frozen_stable=witness))


def one_gain():
    options = {"parameters": {"$a_$": (0, 1)}, "states": ["_x <b>$\\frac$ 速"]}
    problem = Problem.from_arrays([[[0]], [[1]]], [1], 1, 1, lower=0.9, upper=2.5, **options)
    return certified.by_common_x(replace(problem, B=(exact([[2]]), exact([[0]]))), [[1]])


def given_gain():
    return scheduled.own_gain(weights=False, units=(("v", "m/s"), ("x1", "m"), ("u1", "N")))


def without_a_box():
    return certified.checked(certified.case("paper"), Claims())


@cache
def drawn(make):
    return {plate.name: plate for plate in plates(make())}


def edges(axes):
    """The points on the lines that bound the unstable gains."""
    lines = [c for c in axes.collections if isinstance(c, ContourSet) and not c.filled]
    return [contour.get_paths()[0].vertices for contour in lines]


LOOPS = ["poles", "nyquist", "trajectory"]
EXPECTED = {
    paper: ["regions", "box", *LOOPS],
    certified.varying_b: ["gains", "slices", "box", *LOOPS],
    one_gain: ["gains", *LOOPS],
    refuted: ["gains", "slices", "poles"],
    scheduled.adapting: ["schedule", "gains", "slices", "box", *LOOPS],
    given_gain: ["schedule", *LOOPS],
    without_a_box: ["regions"],
}


@pytest.mark.parametrize("make", EXPECTED)
def test_each_verdict_gets_its_figures_labelled_and_readable_in_grey(make):
    assert list(drawn(make)) == EXPECTED[make]
    for plate in drawn(make).values():
        assert plate.caption.endswith(".") and any(axes.get_xlabel() for axes in plate.figure.axes)
        for axes in plate.figure.axes:
            assert axes.get_ylabel() or axes.texts or axes.get_title("left")
        for key in filter(
            None, [*plate.figure.legends, *(a.get_legend() for a in plate.figure.axes)]
        ):
            looks = [
                (line.get_marker(), str(line._unscaled_dash_pattern)) for line in key.get_lines()
            ]
            assert len(set(looks)) == len(looks)
        assert ElementTree.fromstring(plate.render("svg")).tag.endswith("svg")


def test_the_regions_end_where_a_routh_polynomial_vanishes():
    (axes,) = drawn(paper)["regions"].figure.axes
    markers = [line.get_xydata()[0] for line in axes.lines if len(line.get_xdata()) == 1]
    for rho, edge, marker in zip((0.5, 1.25, 2), edges(axes), markers, strict=True):
        K1, K2 = edge.T
        least = np.minimum(K1 + K2 / 2 + rho - 1, rho * K2 / 2 - K2 / 5 - rho - K1 / 2 + 0.2)
        assert np.median(np.abs(least)) < 1e-3 and np.abs(least).max() < 0.05
        assert marker == pytest.approx(Reference(paper()).lqr([rho])[0])


def test_the_box_shows_its_distances_and_that_only_the_plain_flow_leaves():
    (axes,) = drawn(paper)["box"].figure.axes
    assert {text.get_text(): list(text.xy) for text in axes.texts if text.get_text()} == dict(
        zip(("d1", "d2"), NEAREST, strict=True)
    )
    curves = [line for line in axes.lines if len(line.get_xdata()) > 10]
    inside = [(c.get_linestyle(), Reference(paper()).holds(c.get_xydata())) for c in curves]
    assert inside[:3] == [("-", True), ("--", False), ("-", True)]
    for curve in curves[:2]:
        assert curve.get_xydata()[-1] == pytest.approx([-0.2393, 4.49998], abs=1e-3)


def test_the_slices_pass_through_the_witness():
    plate = drawn(refuted)["slices"]
    assert "an unstable gain in the box" in plate.caption and len(plate.figure.axes) == 2
    for axes in plate.figure.axes:
        (edge,), K = edges(axes), {"K1": 5, "K2": 2, "K3": 2}
        names = axes.get_xlabel(), axes.get_ylabel()
        assert axes.lines[-1].get_xydata().tolist() == [[K[name] for name in names]]
        K |= dict(zip(names, edge.T, strict=True))
        assert np.abs(np.minimum(K["K2"] * K["K3"] - K["K1"], K["K1"])).max() < 0.02


@pytest.mark.parametrize(
    ("format", "start"), [("svg", b"<?xml"), ("pdf", b"%PDF"), ("png", b"\x89PNG")]
)
def test_the_bytes_depend_on_the_verdict_alone(format, start):
    first = plates(without_a_box(), column=True)[0].render(format)
    with matplotlib.rc_context({"font.size": 30, "text.usetex": True}):
        assert plates(without_a_box(), column=True)[0].render(format) == first
    assert first.startswith(start)


def titled(plate):
    return {axes.get_title("left"): axes for axes in plate.figure.axes}


def test_each_signal_has_its_own_axes_with_its_unit_and_every_controller():
    panels = titled(drawn(given_gain)["trajectory"])
    assert {"x1 (m)", "x2", "u1 (N)", "v (m/s)", "K1_1 (N per m)"} <= set(panels)
    plate = drawn(scheduled.adapting)["trajectory"]
    assert len(titled(plate)["x1"].lines) == 4
    assert "the schedule alone" in [text.get_text() for text in plate.figure.legends[0].texts]


def test_the_band_is_about_the_schedule_and_holds_the_lqr_gain():
    axes = titled(drawn(scheduled.adapting)["schedule"])["K2_1"]
    (v, optimal), (_, plain) = (line.get_data() for line in axes.lines)
    assert optimal[::20] == pytest.approx([scheduled.lqr(x)[1, 0] for x in v[::20]])
    assert plain == pytest.approx([scheduled.schedule(x)[0][1, 0] for x in v])
    for x, y in axes.collections[0].get_paths()[0].vertices[::20]:
        K_s, w = scheduled.schedule(x)
        assert abs(y - K_s[1, 0]) == pytest.approx(scheduled.HALF * w[1, 0])


def test_the_offsets_flow_between_their_own_extremes_and_not_those_of_the_range():
    """The table's knots are at 1, 2 and 3, so K* is farthest from it between them."""

    def offset(v):
        K_s, w = scheduled.schedule(v)
        return ((scheduled.lqr(v) - K_s) / w).ravel()

    plate = drawn(scheduled.adapting)["box"]
    first, second = map(float, re.findall(r"v = (\d+(?:\.\d+)?)", plate.caption))
    offsets = np.array([offset(v) for v in np.linspace(1, 3, 41)])
    farthest = np.linalg.norm(offsets[:, None] - offsets, axis=2).max()
    assert np.linalg.norm(offset(first) - offset(second)) > 0.9 * farthest
    assert np.linalg.norm(offset(1) - offset(3)) < 0.5 * farthest


def test_a_limit_is_drawn_if_it_is_near_and_else_takes_no_room():
    def frame(limit):
        scenario = {"x0": [1, 0], "duration": 1, "schedule": {"rho": 1}, "saturation": limit}
        run = simulate(paper(), scenario)
        axes = run.figures()["trajectory"].axes
        return next(x for x in axes if x.get_title("left") == "u1").get_ylim(), np.abs(run.u).max()

    far, peak = frame(1e6)
    assert np.abs(far).max() < 1.3 * peak
    assert np.abs(frame(1.5 * peak)[0]).max() > 1.5 * peak


def test_the_poles_are_those_of_the_lqr_loops():
    marks = drawn(paper)["poles"].figure.axes[0].collections[0]
    for (real, imaginary), rho in zip(marks.get_offsets(), marks.get_array(), strict=True):
        A, B = Reference(paper()).plant([rho])
        poles = np.linalg.eigvals(A - B @ Reference(paper()).lqr([rho]))
        assert np.abs(poles - complex(real, imaginary)).min() < 1e-8


def test_the_nyquist_curve_is_the_worst_corners_and_touches_its_disk():
    reference, margins = Reference(paper()), []
    for rho, K1, K2 in product((0.5, 2), *zip(reference.lower[0], reference.upper[0], strict=True)):
        L = control.ss(*reference.plant([rho]), [[K1, K2]], 0)
        margins.append(control.disk_margins(L, np.geomspace(1e-4, 100, 200))[0])
    plate, a = drawn(paper)["nyquist"], min(margins)
    assert f"The margin is {a:.3g}" in plate.caption
    (axes,) = plate.figure.axes
    low, high = -(2 + a) / (2 - a), -(2 - a) / (2 + a)
    rim, curve = axes.patches[0].get_xy(), axes.lines[0].get_xydata()
    gaps = [np.linalg.norm(xy - [(low + high) / 2, 0], axis=1) for xy in (rim, curve)]
    assert np.append(gaps[0], gaps[1].min()) == pytest.approx((high - low) / 2, rel=1e-4)


@pytest.mark.parametrize("make", EXPECTED)
def test_grey_is_kept_for_what_is_unstable(make):
    for name, plate in drawn(make).items():
        for axes in plate.figure.axes:
            colours = [line.get_color() for line in axes.lines]
            if name not in ("regions", "slices", "box", "poles"):
                colours += [patch.get_facecolor() for patch in axes.patches]
                colours += [face for fill in axes.collections for face in fill.get_facecolor()]
            for *rgb, _ in to_rgba_array(colours):
                assert np.ptp(rgb) > 0 or rgb[0] in (0, 1)


def test_a_long_run_is_thinned_with_its_peaks_kept():
    time = np.arange(30_000) / 1000
    scenario = {
        "schedule": {"v": 2},
        "disturbance": {"time": time, "u1": np.sin(1e3 * time) * time},
    }
    run = simulate(given_gain(), scenario)
    axes = next(a for a in run.figures()["trajectory"].axes if a.get_title("left") == "x2")
    shown = axes.lines[0].get_ydata()
    assert len(shown) < 4000 and (shown.min(), shown.max()) == (
        run.x[:, 1].min(),
        run.x[:, 1].max(),
    )
