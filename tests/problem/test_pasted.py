"""Matrices as people paste them from MATLAB and NumPy, or save them as CSV."""

from fractions import Fraction as F

import pytest

from lpvsym.errors import InputError
from lpvsym.problem.expression import Declarations
from lpvsym.problem.matrices.reader import Reader
from tests.problem.problem_files import PAPER, changed, read

DISPLAY = """A =

   1.0e+03 *

         0    0.0010
   -1.2000   -0.0030
"""
BLOCKS = "  Columns 1 through 2\n\n  1  -2\n  4  5\n\n  Column 3\n\n  -3\n  6\n"


def numbers(text, folder=None):
    reader = Reader(Declarations((), {"n": 2, "m": 4}), folder)
    return reader.matrix(reader.entries(text, "M")).fractions(), reader.warnings


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("eye(2)", [[1, 0], [0, 1]]),
        ("eye(1, n);", [[1, 0]]),
        ("zeros(n)", [[0, 0], [0, 0]]),
        ("np.zeros((2, 1))", [[0], [0]]),
        ("-ones(1, 2)/m", [[F(-1, 4), F(-1, 4)]]),
        ("10*eye(n)", [[10, 0], [0, 10]]),
        ("1/n^2 * [4 1+3]'", [[1], [1]]),
        ("diag([1 -m])", [[1, 0], [0, -4]]),
        ("Q = np.diag([1, 1/n]) * 4", [[4, 0], [0, 2]]),
        ("blkdiag(2, [1 2; 3 4])", [[2, 0, 0], [0, 1, 2], [0, 3, 4]]),
        ("[zeros(2,1) eye(2); -1 -n -m]", [[0, 1, 0], [0, 0, 1], [-1, -2, -4]]),
        ("[[1; 2] -eye(2)]", [[1, -1, 0], [2, 0, -1]]),
        ("np.array([[1, 2 -1],\n [3, 4]])", [[1, 1], [3, 4]]),
        ("[[ 1. -2.]\n [ 3.  4.]]", [[1, -2], [3, 4]]),
        ("[1 ... the first; [m/s]\n 2]", [[1, 2]]),
        ("1.0e+03 * [1 -2]", [[1000, -2000]]),
        (DISPLAY, [[0, 1], [-1200, -3]]),
        ("[1.0e-02 *\n 1 -2\n -3 4]", [[F(1, 100), F(-2, 100)], [F(-3, 100), F(4, 100)]]),
        (BLOCKS, [[1, -2, -3], [4, 5, 6]]),
        ("[n.^2 m./n; n.*m 1].'", [[4, 8], [2, 1]]),
        ("0:0.5:1.2", [[0, F(1, 2), 1]]),
        ("[0 n:m]", [[0, 2, 3, 4]]),
        ("np.linspace(1, n, 4)", [[1, F(4, 3), F(5, 3), 2]]),
        ("1 2\n3 4", [[1, 2], [3, 4]]),
        ("1\n-2", [[1], [-2]]),
        ("   -0.5   -1.0\n   -2.0   -0.3\n", [[F(-1, 2), -1], [-2, F(-3, 10)]]),
        ("  0.5  -2", [[F(1, 2), -2]]),
        ("1 +2", [[1, 2]]),
        ("1 - 2", [[-1]]),
        ("n*m\n - 2", [[6]]),
        ("-1/2  -1/3", [[F(-1, 2), F(-1, 3)]]),
        ("-n -1\n-2 -m/n", [[-2, -1], [-2, -2]]),
        ("sys.A = 2×2\n -1 -2\n -3 -4", [[-1, -2], [-3, -4]]),
        ("% the plant\n[1 2]", [[1, 2]]),
        ("[1 2\n%{\n5 6\n  %{\n7 8\n  %}\n9 9\n%}\n3 4]", [[1, 2], [3, 4]]),
        ("%{\nA = [5 6]\n%}\nA = [1 2]", [[1, 2]]),
        ("[1 2 %{ a remark\n3 4]", [[1, 2], [3, 4]]),
        ("np.diag(np.ones(2))", [[1, 0], [0, 1]]),
        ("np.diag([1, 4 -1])", [[1, 0], [0, 3]]),
        ("ones(2)", [[1, 1], [1, 1]]),
    ],
)
def test_text(text, rows):
    assert numbers(text)[0] == rows


def test_a_pasted_plant_keeps_its_order(tmp_path):
    text = '[plant]\nA = """\n -0.5 -1\n -2 -0.3\n"""\nB = """\n 0.5\n -1\n"""\n'
    pasted = read(tmp_path, text + '[controller]\ngain = """\n 0.1 -0.2\n"""')
    text = "[plant]\nA = [[-0.5, -1], [-2, -0.3]]\nB = [0.5, -1]\n[controller]\ngain = [0.1, -0.2]"
    assert pasted == read(tmp_path, text)


def test_a_pasted_row_of_gains_at_each_breakpoint(tmp_path):
    text = '[grid]\nv = [1, 2]\n[plant]\nA = "-eye(2)"\nB = [0, 1]\n[controller]\ngain = '
    assert read(tmp_path, text + '["1 -2", "3 -4"]') == read(tmp_path, text + "[[1, -2], [3, -4]]")


@pytest.mark.parametrize(
    "vector",
    [
        "np.ones(2)",
        "numpy.ones([2])",
        "ones((2,))",
        "2*np.ones((2,))/2",
        "np.array([1, 1])",
        "np.linspace(1, 1, 2)",
    ],
)
def test_a_numpy_vector_is_one_input_and_the_diagonal_of_a_weight(tmp_path, vector):
    problem = read(tmp_path, changed(B=f'"{vector}"', Q=f'"{vector}"'))
    assert problem == read(tmp_path, changed(B="[[1], [1]]"))


def test_a_numpy_vector_of_zeros_is_no_square_matrix(tmp_path):
    with pytest.raises(InputError, match="it is a list of 2, and must be square"):
        read(tmp_path, changed(A='"np.zeros(2)"'))


def test_a_display_with_a_common_factor_has_lost_digits():
    assert numbers(DISPLAY)[1] == ["M: is a rounded display: each entry may be off by 0.05"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1 + eye(2)", "multiplied or divided by a number"),
        ("1 + 2*eye(2)", "multiplied or divided by a number"),
        ("eye(2)*2 - 1", "multiplied or divided by a number"),
        ("2/eye(2)", "multiplied or divided by a number"),
        ("[1 2]*[3; 4]", "multiplied or divided by a number"),
        ("[1 2; 3 4]^2", "multiplied or divided by a number"),
        ("k*zeros(2)", 'unknown name "k"'),
        ("[1 2\n%{\n3 4]", "is not closed"),
        ("[1 2 %{\n3 4\n%}\n]", "closes no comment"),
        ("1 000", "one number or a row"),
        ("-n\n-1 -2", "differ in length"),
        ("0,5 1,0\n2,0 3,0", "decimal mark"),
        ("eye(1.5)", "whole numbers"),
        ("0:1e-9:1", "from 1 to 4096 numbers"),
        ("linspace(0, 1)", "first, last, count"),
        ("eye()", "whole numbers"),
        ("zeros(4000)", "limit of 400000 values"),
        ("diag([1 2; 3 4])", "one list"),
        ("[eye(2) 1]", "blocks of 1 and 2 rows"),
        ("[1 2; eye(3)]", "differ in length"),
        ("[" * 99 + "1" + "]" * 99, "nested deeper"),
        ("[[1 2 ... 9]\n [1 2 ... 9]]", "must end with ]"),
    ],
)
def test_bad_text(text, cause):
    with pytest.raises(InputError, match=cause):
        numbers(text)


def test_a_declared_name_hides_a_builder(tmp_path):
    text = changed(A='"[-rho eye (-0.2) 1]"', B="[1, 2, 3, 4]") + "[constants]\neye = 1"
    with pytest.raises(InputError, match="it is 1 x 4"):
        read(tmp_path, text)


def test_pasted_forms_in_a_file(tmp_path):
    (tmp_path / "B.csv").write_text("1,0.5\n")
    A = '["[0 1; -0.2 1]", "diag([-1 0])"]'
    problem = read(tmp_path, changed(A=A, B='"B.csv"', Q='"eye(2)"', R='"2*eye(1)"'))
    assert problem == read(tmp_path, PAPER)
    assert problem.sources[1:] == (tmp_path / "B.csv",)
