"""Saved analyses, and their comparison with published figures."""
