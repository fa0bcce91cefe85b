"""The report on a verdict: one document, set as LaTeX, HTML or PDF (docs/report.md).

`sections`, `guarantees` and `evidence` say what is printed, with formulas in LaTeX, and `assembly`
puts the chosen sections together. `typeset`, which knows nothing of control, fits the result to a
width and writes it.
"""
