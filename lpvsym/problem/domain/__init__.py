"""Whether the formulas and tables of a problem are defined for all its parameters.

These checks are for the user's sake: they name the entry and the place. No proof rests on them,
since the verifier shows the same on each cell that it uses.
"""

from .checks import check_domain
from .loop import check_loop

__all__ = ["check_domain", "check_loop"]
