"""The largest input that is read. Each limit is checked before the work that it bounds."""

FILE_BYTES = 4_000_000
MAT_FILE_BYTES = 20_000_000
VALUES = 400_000  # in one file
STATES = 200
INPUTS = 50
PARAMETERS = 32
VERTICES = 4096
GRID_POINTS = 4096
CONSTANTS = 1000  # with the definitions
NAME_LENGTH = 200
EXPRESSION_LENGTH = 30_000
EQUATIONS_LENGTH = 300_000
NESTING = 32
# In a number, and in a matrix written over one denominator. A certificate admits 1000.
DIGITS = 400
# No number exceeds 10**EXPONENT, so that each one has a double near it.
EXPONENT = 300
