"""Writing files so that an interruption or a slip of the hand loses nothing."""

from .atomic import make_folder
from .outputs import Outputs, certificate_stem, check_target

__all__ = ["Outputs", "certificate_stem", "check_target", "make_folder"]
