"""Problem files that the tests of the reader start from."""

from fractions import Fraction

import numpy as np

from lpvsym.problem import Problem
from lpvsym.verifier.core.matrix import ONE
from lpvsym.verifier.limits.caps import DEFAULT_LIMITS
from lpvsym.verifier.model.formulas.ratio import Ratio
from lpvsym.verifier.model.plant import Local, Plant, open_loop
from lpvsym.verifier.model.regions.cells import point_cell

PAPER = """name = "paper"
[parameters]
rho = [0.5, 2]
[plant]
A = [["-rho", 1], [-0.2, 1]]
B = [[1], [0.5]]
[weights]
Q = [[1, 0], [0, 1]]
R = [[2]]
"""

EVERYTHING = r"""name = 'a_b & 50% \input{x} <script>'
[parameters]
names = ["ρ", "lambda"]
vertices = [[0, 0], [1, "1/3"], [0, 1], [0, 1], [0.25, 0.25]]
[constants]
mass = "2*half"
half = 1.5
[plant]
states = ["cart \"position\"", "höhe", "tab\there"]
inputs = ["force", "torque"]
A = '''[0 1 0
        -ρ/mass -lambda 1e-3; 2^-2 (1 - ρ)*3 -1]'''
B = [[0, 0], ["1/mass + lambda", 0], [0, 1]]
[weights]
C = [[1, 0.1, 0], [0, 0, 2]]
R = [1, "1/7"]
[controller]
lower = [[-1, -1, -1], [-2, -2, -2]]
upper = "[1 1 1; 2 2 2.5]"
X = [[2, -5, 0], [-5, 21, 0], [0, 0, -1]]
margin = 0.02
[rates]
lambda = 0
"ρ" = 0.1
[requirements]
decay_rate = 0.5
input_limit = [10, 20]
initial_states = { lower = [-1, 0, 2], upper = [1, 0, 3] }
"""

DESIGN = """name = "design"
[parameters]
v = [10, "10*pi"]
mass = [1000, 2000]
[constants]
area = 2
[definitions]
pressure = "v^2/2"
[plant]
E = "diag([1 mass])"
A = "[0 1; -pressure*cos(v/20) -area/v]"
B = [0, 1]
Bw = [0, "area*pressure"]
Cz = "[1 0; 0 0]"
Dz = [0, 0.001]
disturbances = ["wind"]
[weights]
Q = ["interp1([0, 20, 40], [1, 2, 4], v)", 0]
R = "1/v"
[controller]
measured = ["v"]
gain = [100, "50 + v^2"]
gain_tolerance = 0.5
sample_time = 0.01
delay = 0.002
[rates]
v = 1
mass = 0
[requirements]
gain_margin = 6
phase_margin = 30
l2_gain = 5
disturbance_limit = 2
output_limit = [1, 3]
use_rates = true
[units]
wind = "°"
v = "m/s"
"""

GRID = """name = "grid"
[grid]
V = [1, 2, 4]
h = [0, 10]
[plant]
A = [
  ["[0 1; -1 0]", "[0 1; -2 0]"],
  [[[0, 1], [-3, 0]], [[0, 1], [-4, 0]]],
  ["[0 1; -5 0]", "[0 1; -6 0]"],
]
B = [0, "1/V"]
[weights]
Q = [[[1, 1], [2, 2]], [[3, 3], [4, 4]], [[5, 5], "6*eye(2)"]]
R = 1
[controller]
measured = ["V"]
gain = [[1, 2], [3, 4], [5, 6]]
"""

VERTICES = """name = "vertices"
[plant]
A_vertices = ["[0 1; -1 0]", [[0, 1], [-2, 0]], "[0 1; -4 0]"]
B_vertices = [[0, 1], "[0; 2]", [0, "pi"]]
[controller]
gain = ["[1 2]", "[3 4]", "[5 6]"]
"""


def changed(**values):
    """The paper's file with other values for some keys. None removes a key."""
    lines = [(line.split(" = ")[0], line) for line in PAPER.splitlines()]
    kept = [
        f"{key} = {values[key]}" if key in values else line
        for key, line in lines
        if values.get(key, "") is not None
    ]
    return "\n".join(kept) + "\n"


def read(folder, content):
    path = folder / "plant.toml"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return Problem.from_file(path)


def plant_at(problem, *rho):
    """A and B of the linearised plant, exactly."""
    return Plant(problem, DEFAULT_LIMITS).at(tuple(map(Fraction, rho)), open_loop)


def matrix_at(problem, key, *rho):
    """A matrix as the verifier reads it from the problem, before E is divided out, in floats."""
    local = Local(Plant(problem, DEFAULT_LIMITS), point_cell(tuple(map(Fraction, map(str, rho)))))
    matrix = local.written(key) or local.listed(key)
    top, bottom = local.enclosed([matrix.top, local.over(Ratio(ONE), matrix.bottom)])
    return np.array(top.centre().fractions(), float) / float(bottom.centre()[0, 0])
