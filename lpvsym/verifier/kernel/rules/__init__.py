"""The proof rules. Each names the section of docs/proof-rules.md that proves it."""
