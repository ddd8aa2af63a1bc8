"""Searches for the best values of parameters, under constraints."""
