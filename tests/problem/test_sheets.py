"""Matrices and tables in CSV files: labels are matched to the problem, or refused."""

import re
from fractions import Fraction as F
from itertools import product

import numpy as np
import pytest
from scipy.io import savemat

import lpvsym
from lpvsym.errors import InputError
from lpvsym.problem.expression import Declarations
from lpvsym.problem.matrices.reader import Reader
from lpvsym.problem.writer import gain_csv
from lpvsym.verifier.core.matrix import Matrix
from lpvsym.verifier.model.problem import Table
from tests.problem.problem_files import matrix_at, read

NAMES = 'states = ["position", "speed"]\ninputs = ["force"]\n'
UNITS = '[units]\nv = "m/s"\nposition = "rad"\nspeed = "rad/s"\nforce = "N"\n'
GAINS = {1: [5, 2], 2: [3, 1], 4: [4.5, 7]}
ROWS = "1,5,2\n2,3,1\n4,4.5,7\n"


def in_a_file(folder, content):
    (folder / "M.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    reader = Reader(Declarations((), {"n": 2, "m": 4}), folder)
    return reader.matrix(reader.entries("M.csv", "M")).fractions(), reader.warnings


def problem(folder, table, grid="v = [1, 2, 4]", names=NAMES, more=UNITS, **keys):
    (folder / "t.csv").write_text(table, encoding="utf-8")
    keys = {"A": '"[0 1; v 0]"', "B": "[0, 1]", "gain": '"t.csv"'} | keys
    gain, plant = keys.pop("gain"), "".join(f"{key} = {x}\n" for key, x in keys.items())
    text = f"[grid]\n{grid}\n[plant]\n{names}{plant}[controller]\ngain = {gain}\n{more}"
    return read(folder, text)


def gains(found):
    table = found.own_gain
    pairs = zip(product(*table.breakpoints), table.values, strict=True)
    return {at if len(at) > 1 else at[0]: list(K.entries()) for at, K in pairs}


@pytest.mark.parametrize(
    "content",
    [
        "0,1.5\n-2,n\n",
        "0;1,5\r\n-2;2\r\n;\r\n",
        "sep=;\n0;1.5\n−2;2",
        '"0","1.5"\n"-2","2"'.encode("utf-8-sig"),
        "0\t1.5\n-2\t2".encode("utf-16"),
        "# saved by NumPy\n0.000e+00 1.500e+00\n-2.000e+00 2.000e+00\n",
        ",,,\n,0,1.5,\n,-2,2,\n",
    ],
)
def test_csv(tmp_path, content):
    assert in_a_file(tmp_path, content) == ([[0, F(3, 2)], [-2, 2]], [])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("1,,3\n4,5,6", "row 1, column 2 is empty"),
        (",2\n4,5", "the corner has no entry|first cell is empty"),
        ("1,234;5\n1;2", "decimals or thousands"),
        ("NaN,NaN\n1,2", "row 1, column 1"),
        ("#DIV/0!,1\n1,2", "row 1, column 1"),
        ("1,(2.5)\n3,4", "column 2: .* negative number"),
        ("1,2\n3,1/2/2024", "row 2, column 2: .* date"),
        ("n,typo\n1,2", 'unknown name "typo"'),
        ("1,2\n3", "differ in length"),
        ("", "is empty"),
    ],
)
def test_bad_csv(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        in_a_file(tmp_path, content)


@pytest.mark.parametrize(
    "table",
    [
        "5,2\n3,1\n4.5,7\n",
        ",K1,K2\n4,4.5,7\n2,3,1\n1,5,2\n",
        ",0,1\n0,5,2\n1,3,1\n2,4.5,7\n",
        f"Gains by speed,,\nv,position,speed\nm/s,N/rad,N s/rad\n{ROWS}Source: rig 2\n",
        f"Revision,3,\n\nV [m/s],K_position (N/rad),K_speed (N·s/rad)\n{ROWS}",
        "Speed gain;v;Position gain\n2;1;5\n7;4;4,5\n1;2;3\n",
        "v,K1,K2,Remarks\n1,5,2,slow\n2,3,1,\n4,4.5,7,see rig 2\n",
        "v,Kd_speed,Kp_position\n1,2,5\n2,1,3\n4,7,4.5\n",
        "v,Kspeed,Kposition\n1,2,5\n2,1,3\n4,7,4.5\n",
        "v,K2,K1\n1,2,5\n2,1,3\n4,7,4.5\n",
        "v,K1 (speed),K2 (position)\n1,2,5\n2,1,3\n4,7,4.5\n",
        "# speed position\n2 5\n1 3\n7 4.5\n",
        "v,4,2,1\nspeed,7,1,2\nposition,4.5,3,5\n",
        ",4,2,1\nspeed,7,1,2\nposition,4.5,3,5\n",
        f"Gains by speed,,\nv,position,speed\nm/s,N/rad,N s/rad\n{ROWS}".replace(",", ", "),
        "Gains by speed\nv [m/s] position [rad] speed [rad/s]\n" + ROWS.replace(",", " "),
    ],
)
def test_each_layout_gives_the_same_gains(table, tmp_path):
    found = problem(tmp_path, table)
    assert gains(found) == GAINS and not found.warnings


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (",K1,K2\n1,5,2\n2,3,1\n5,4,7\n", "v are 1, 2, 5, and those of [grid] are 1, 2, 4"),
        ("v,K1,K2\n1,5,2\n4,4,7\n", "v are 1, 4, and those of [grid] are 1, 2, 4"),
        ("v,K1,K2\n3.6,5,2\n7.2,3,1\n14.4,4,7\n", "those of [grid] are 1, 2, 4"),
        (f"v,K1,K2\n{ROWS}2,0,0\n", "has two rows at v = 2"),
        (",K1,K2\n1,5,2\n2,3,1\n3,4,7\n", "put the breakpoints under the parameter's name"),
        ("v=4,5,2\nv=2,3,1\nv=1,4,7\n", 'do not match the inputs "force"'),
        (f"v,Kp,Kd\n{ROWS}", '"Kp", "Kd" do not match the states "position", "speed"'),
        (f"v,speed,speed\n{ROWS}", "do not match the states"),
        (f"v (km/h),K1,K2\n{ROWS}", '"v" is in "km/h", and [units] has v in "m/s"'),
        (f"v (furlongs per tick),K1,K2\n{ROWS}", "never converted"),
        (f"v,position,speed\nm/s,N/deg,N s/rad\n{ROWS}", '"position" is in "N/deg"'),
        (f"v,position (kN/rad),speed\n{ROWS}", '"position" is in "kN/rad"'),
        (f"v,position,speed (rpm)\n{ROWS}", '"speed" is in "rpm"'),
        (ROWS, "must be 1 x 2 (inputs x states; or 3 x 2, a row for each breakpoint; or 3 x 3 in"),
        ('5,"2\n3,1\n4,7\n', 'line 1: a quote (") is left open'),
    ],
)
def test_a_table_that_does_not_match_is_refused(table, cause, tmp_path):
    with pytest.raises(InputError, match=re.escape(cause)):
        problem(tmp_path, table)


def test_falling_rows_are_refuted(tmp_path):
    """At v = 4 the loop is s^2 + 2 s - 2.5, with the pole 0.871."""
    found = problem(tmp_path, ",K1,K2\n4,1.5,2\n2,3,2\n1,5,2\n", names="", more="")
    assert lpvsym.certify(found, solver="none").claims["frozen_stable"] == "refuted"


def test_headings_in_another_order_and_case(tmp_path):
    assert problem(tmp_path, "Speed,Position\n-2,5\n").own_gain == (("5", "-2"),)


def test_a_column_gives_breakpoints_and_definitions(tmp_path):
    table = "airspeed,Kp,Kd,note\n4,4.5,7,fast\n1,5,2,\n2,3,1,\n"
    more = '[definitions]\nKp = "t.csv:kp"\n'
    found = problem(tmp_path, table, 'v = "t.csv:airspeed"', more=more, gain='["Kp", "t.csv:Kd"]')
    assert found.ranges == ((1, 4),)
    assert matrix_at(found, "gain", 3).tolist() == [[3.75, 4]]
    with pytest.raises(InputError, match='no column is called "v"; its headings are "airspeed"'):
        problem(tmp_path, table, 'v = "t.csv:v"')
    with pytest.raises(InputError, match="not clear in which order"):
        problem(tmp_path, table, 'v = "t.csv:airspeed"', gain='["[1 2]", "[3 4]", "[5 6]"]')


def test_a_heading_may_be_the_name_that_it_defines(tmp_path):
    more = '[definitions]\nKp = "t.csv:Kp"\nKd = "t.csv:Kd"\n'
    found = problem(tmp_path, f"v,Kp,Kd\n{ROWS}", 'v = "t.csv:v"', more=more, gain='["Kp", "Kd"]')
    assert matrix_at(found, "gain", 1.5).tolist() == [[4, 1.5]]


def test_two_axes_and_two_inputs(tmp_path):
    points = list(product((4, 1), (0, 10)))
    rows = "".join(f"{h},{v},{v},{h},{v + h},{v * h}\n" for v, h in points)
    wanted = {(v, h): [v + h, v * h, h, v] for v, h in points}
    for headings in ("K2_2,K2_1,K1_1,K1_2", "K22,K21,K11,K12", "b_y,b_x,a_x,a_y"):
        given = {"B": '"eye(2)"', "names": 'states = ["x", "y"]\ninputs = ["a", "b"]\n', "more": ""}
        grid = 'v = "t.csv:v"\nh = "t.csv:h"'
        assert gains(problem(tmp_path, f"h,v,{headings}\n{rows}", grid, **given)) == wanted
    with pytest.raises(InputError, match="has no row at v = 4, h = 0"):
        problem(tmp_path, f"h,v,{headings}\n" + rows.partition("\n")[2], grid, **given)


@pytest.mark.parametrize(
    "table", [",3,2\n2,7,8\n3,5,6\n", "v\\h,2,3\n3,6,5\n2,8,7\n", "h\\v,2,3\n2,8,6\n3,7,5\n"]
)
def test_a_cross_table(table, tmp_path):
    found = problem(tmp_path, table, "v = [2, 3]\nh = [2, 3]", "", "", A='"v"', B="1")
    assert gains(found) == {(2, 2): [8], (2, 3): [7], (3, 2): [6], (3, 3): [5]}


@pytest.mark.parametrize(
    ("key", "table", "matrix"),
    [
        ("A", ",speed,position\nspeed,4,3\nposition,2,1\n", [[1, 2], [3, 4]]),
        ("A", ",position,speed\nspeed_dot,3,4\nposition_dot,1,2\n", [[1, 2], [3, 4]]),
        ("A", "dspeed/dt,3,4\ndposition/dt,1,2\n", [[1, 2], [3, 4]]),
        ("B", "speed,2\nposition,1\n", [[1], [2]]),
        ("B", "Speed,Position\n2,1\n", [[1], [2]]),
        ("B", "x2,x1\n2,1\n", [[1], [2]]),
        ("B", "v,speed,position\n4,0,0\n2,0,0\n1,2,1\n", [[1], [2]]),
        ("Cz", "speed,position\n2,1\n", [[1, 2]]),
    ],
)
def test_labels_order_the_plant(key, table, matrix, tmp_path):
    found = problem(tmp_path, table, gain="[1, 1]", **{key: '"t.csv"'})
    assert matrix_at(found, key, 1).tolist() == matrix


@pytest.mark.parametrize("table", ["speed,position\n2,1\n", "speed,2\nposition,1\n"])
def test_labels_order_a_diagonal_weight(table, tmp_path):
    found = problem(tmp_path, table, gain="[1, 1]", more='[weights]\nQ = "t.csv"\nR = 1')
    assert found.Q.fractions() == [[1, 0], [0, 2]]


def test_the_first_file_names_the_states_if_the_problem_does_not(tmp_path):
    (tmp_path / "A.csv").write_text("x,y\n0,1\n-1,0\n")
    found = problem(tmp_path, "y,x\n2,1\n", names="", more="", A='"A.csv"')
    assert found.own_gain == (("1", "2"),)


def test_rows_that_name_derivatives_are_not_taken_for_other_states(tmp_path):
    table, names = "x_dot,0,1\nx_ddot,-1,0\n", 'states = ["x", "x_dot"]\n'
    with pytest.raises(InputError, match="do not match the states"):
        problem(tmp_path, table, names=names, more="", A='"t.csv"', gain="[1, 1]")


def test_one_column_with_decimal_commas_is_ambiguous(tmp_path):
    given = {"names": "", "more": "", "B": '"t.csv"'}
    with pytest.raises(InputError, match=r'Write "0\.5" for one, or "0, 5" for two'):
        problem(tmp_path, "0,5\n1,5\n", gain="[1, 1]", **given)
    assert problem(tmp_path, "0.5\n1.5\n", gain="[1, 1]", **given).m == 1
    assert problem(tmp_path, "0, 5\n1, 5\n", gain='"eye(2)"', **given).m == 2
    square = problem(tmp_path, "0,5\n1,5\n", A='"t.csv"', gain="[1, 1]")
    assert matrix_at(square, "A", 1).tolist() == [[0, 5], [1, 5]]


@pytest.mark.parametrize("axes", [(0, 1, 2), (2, 0, 1)])
def test_an_array_has_the_grid_at_either_end(axes, tmp_path):
    K = np.arange(24.0).reshape(3, 4, 2)
    savemat(tmp_path / "K.mat", {"K": K.transpose(axes)})
    found = problem(tmp_path, "", "v = [0, 1, 2]\nh = [0, 1, 2, 3]", gain='"K.mat:K"')
    assert gains(found) == {at: list(K[at]) for at in product(range(3), range(4))}


@pytest.mark.parametrize(
    ("shape", "grid"), [((2, 2, 2), "v = [1, 2]\nh = [1, 2]"), ((2, 1, 2), "v = [1, 2]")]
)
def test_an_array_with_two_meanings_is_refused(shape, grid, tmp_path):
    savemat(tmp_path / "K.mat", {"K": np.ones(shape)})
    with pytest.raises(InputError, match="rows x columns x 2"):
        problem(tmp_path, "", grid, gain='"K.mat:K"')


def test_a_written_gain_is_read_back_exactly(tmp_path):
    points = (F(1), F(4, 3), F(2), F(4))
    table = Table(("v",), (points,), tuple(Matrix.of([[x / 7, -x]]) for x in points))
    for gain in (table, (("interp1([1,4],[1,2],v)", "-v^2"),)):
        assert problem(tmp_path, "# a remark\n" + gain_csv(gain)).own_gain == gain
