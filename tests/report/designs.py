"""Small designs with formulas, grids and schedules, with evidence that was worked out by hand."""

from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from tempfile import TemporaryDirectory

import lpvsym
from lpvsym.verifier.check import verify
from lpvsym.verifier.core.matrix import Matrix
from lpvsym.verifier.model import certificate as records
from lpvsym.verifier.model.file import write_certificate
from lpvsym.verifier.model.problem import Box, Table
from lpvsym.verifier.model.statement import given_box
from tests.display.loops import record_of


def scalar(value):
    return Matrix.of([[Fraction(value)]])


def read(text):
    with TemporaryDirectory() as folder:
        path = Path(folder) / "design.toml"
        path.write_text(text, encoding="utf-8")
        problem = lpvsym.Problem.from_file(path)
    return record_of(problem)


def checked(text, walls=None, schedule=None, **claims):
    problem = read(text)
    box = Box(*map(scalar, walls)) if walls else given_box(problem)
    certificate = records.Certificate(problem, box=box, claims=records.Claims(**claims))
    return verify(write_certificate(replace(certificate, schedule=schedule)))


def stable():
    """For a scalar loop, X = 1 serves if any X does."""
    common = records.Dissipation(scalar(1))
    return {"quadratically_stable": common, "frozen_stable": records.ByCommonX()}


# The pole is (drag - K)/m, with drag = 2(Cf + Cr)/(mv) at most 0.7.
CAR = """
[parameters]
v = [10, 35]
m = [2, 4]
[constants]
Cf = 3
Cr = "Cf + 1"
[definitions]
drag = "2*(Cf+Cr)/(m*v)"
[plant]
states = ["offset"]
inputs = ["steer"]
E = [["m"]]
A = [["drag"]]
B = [1]
[units]
v = "m/s"
steer = "rad"
[weights]
Q = 1
R = 1
[controller]
measured = ["v"]
"""
RATES = "[rates]\nv = 3\nm = 0\n"
REQUIRED = "[requirements]\ndecay_rate = 0.01\nphase_margin = 30\nuse_rates = true\n"
PENDULUM = """
[parameters]
angle = [0, "pi/2"]
[plant]
A = [["2*cos(angle)"]]
B = [1]
[controller]
gain = ["interp1([0, 2], [3, -3], angle)"]
"""
GRID = """
[grid]
a = [0, 1, 3]
h = [0, 1]
[plant]
A = [[[[0]], [[0.25]]], [[[1]], [[1.5]]], [[[2]], [[2.25]]]]
B = [1]
[weights]
Q = 1
R = 1
[controller]
schedule = "auto"
"""
KNOTS = Table(
    ("a", "h"),
    (tuple(map(Fraction, (0, 1, 3))), tuple(map(Fraction, (0, 1)))),
    tuple(map(scalar, (1, "1.5", "2.5", 3, 4, 5))),
)


def car():
    return checked(CAR, (1, 2), **stable())


def sampled_car(timing="sample_time = 0.01\ndelay = 0.02"):
    text = f"{CAR}gain = [1]\ngain_tolerance = 0.1\n{timing}\n"
    return checked(text + RATES + REQUIRED, **stable(), rate_stable=records.ByCommonX())


def pendulum():
    """At the angle 1 the gain is 0, and the pole 2 cos 1 = 1.0806."""
    witness = records.Unstable((Fraction(1),), scalar(0), 1, False)
    return checked(PENDULUM, frozen_stable=witness, quadratically_stable=records.ByUnstable())


def scheduled():
    return checked(GRID, ("-0.25", "0.5"), records.Schedule(KNOTS, (("1+a",),)), **stable())


def unstable_band():
    """At a = 1 and h = 0 the offset -1 gives the gain 2.5 - 2 = 0.5, and the pole 0.5."""
    witness = records.Unstable((Fraction(1), Fraction(0)), scalar(-1), 1, False)
    return checked(GRID, (-1, 1), records.Schedule(KNOTS, (("1+a",),)), frozen_stable=witness)


DESIGNS = (car, sampled_car, pendulum, scheduled, unstable_band)
