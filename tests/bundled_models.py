"""The bundled models' names, for tests that run each one."""

import pytest

from lifecycle import bundled

MODELS = [
    pytest.param(name, marks=[pytest.mark.slow] if name == "tuolumne_individuals" else [])
    for name in bundled.model_names()
]
