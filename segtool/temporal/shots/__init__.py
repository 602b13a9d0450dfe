"""Shot boundary detection: cuts, gradual transitions and changes of slide."""
