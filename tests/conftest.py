import pytest

import lifecycle as lc


@pytest.fixture(params=["native", "numpy"])
def run(request):
    """`lc.run`, once on each back end."""
    return lambda *arguments, **keywords: lc.run(*arguments, backend=request.param, **keywords)
