"""What a verdict rests on: arithmetic, records, rules. It imports no estimate and no wording."""
