"""How the report presents each kind of evidence: `table` lists them all."""
