"""Problem files that the tests of the reader start from."""

from lpvsym.problem import Problem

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
