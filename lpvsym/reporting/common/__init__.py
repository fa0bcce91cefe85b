"""What several sections draw on: the verdict with its symbols, and how much is written out."""
