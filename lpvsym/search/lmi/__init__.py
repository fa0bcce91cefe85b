"""Linear matrix inequalities: writing, solving and rounding them, cell by cell."""
