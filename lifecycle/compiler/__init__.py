"""Checks a Model's names, dimensions, units and order, and writes it as a Plan."""
