"""Deadlines, and the processes in which independent tasks run."""
