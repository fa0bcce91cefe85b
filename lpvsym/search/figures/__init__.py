"""The proved end of each figure: margins, rates, gains, peaks and regions (docs/margins.md)."""
