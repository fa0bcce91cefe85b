"""Certificates of formats 1 and 2, as format 3. Nothing here is trusted: its result is checked."""
