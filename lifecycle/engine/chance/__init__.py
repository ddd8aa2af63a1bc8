"""What a run draws before it starts: each replicate's luck, and parameters from priors or from a fit."""
