"""Binds a run's inputs, runs the Plan on a back end, and labels the result."""
