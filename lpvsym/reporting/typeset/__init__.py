"""A document model, and its setting as LaTeX, HTML and PDF. It knows no claim."""
