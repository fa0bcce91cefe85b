"""A certificate's decay bound as a theorem that Coq proves (docs/coq.md)."""
