"""The one reader of tables in text files: matrices, gain tables and logs.

`Sheet` parts a file into rows and cells, `Heading` reads a label with its unit, and `Numerals`
settles the decimal mark. Which row is the header is left to the caller, who knows the names.
"""

from .headings import Heading
from .numerals import NUMERIC, Numerals
from .rows import SPACES, Row, Sheet

__all__ = ["NUMERIC", "SPACES", "Heading", "Numerals", "Row", "Sheet"]
