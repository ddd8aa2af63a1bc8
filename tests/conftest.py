import os

import pytest

import lifecycle as lc

os.environ["LIFECYCLE_CACHE"] = "off"  # Tests change the compiler's limits, which no key could tell.


@pytest.fixture(params=["native", "numpy"])
def run(request):
    """`lc.run`, once on each back end."""
    return lambda *arguments, **keywords: lc.run(*arguments, backend=request.param, **keywords)
