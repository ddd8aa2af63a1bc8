"""Management strategy evaluation: how each option scores on each measure, over replicates."""
