"""State-space estimation from a graph's own draws, priors and observations: by NUTS, or by Laplace's method."""
