"""How much is written out. docs/report.md lists these limits, and a report says where one binds."""

from collections.abc import Sequence

from ..typeset.formula import Formula
from ..typeset.mathml import width

# Rows or columns of a matrix, and rows of a table.
MATRIX_SIDE = 16
TABLE_ROWS = 64
# Characters of a formula that stands in its matrix, and numbers of a matrix on a grid.
FORMULA_IN_A_MATRIX = 12
TABULATED_ENTRIES = 400
# States, for formulas in the gains or in P.
SYMBOLIC_STATES = 12
# States of any loop but a gain on the state, for its characteristic polynomial. With a held
# input there are fewer, as each entry of an exponential is a symbol.
SYMBOLIC_LOOP_STATES, SYMBOLIC_HELD_STATES = 4, 2
# Symbols, numbers and operations in the matrices that follow from one set of equations.
DERIVED_NODES = 1500
# Terms of one polynomial.
TERMS = 40
# In ems, of which a line has about 45: a list of equations, and the columns of A - BK together.
EQUATIONS_LENGTH = 1100
CLOSED_LOOP_WIDTH = 90
# Entries of all the matrices of a list of witnesses or terms.
LISTED_ENTRIES = 300


def leading(formulas: Sequence[Formula]) -> int:
    """How many of the formulas, from the first, fit the length of one list of equations."""
    total = 0.0
    for number, formula in enumerate(formulas):
        total += max(width(formula), 30)
        if total > EQUATIONS_LENGTH:
            return number
    return len(formulas)
