"""The appendix of a verdict: one document, set as LaTeX, HTML or PDF (docs/report.md).

`sections` says what is printed, `layout` fits it to a width, and `latex` and `html` spell it.
"""
