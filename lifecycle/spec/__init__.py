"""Parsing: YAML and expressions to trees that remember where each term stands."""
