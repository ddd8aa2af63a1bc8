"""`make fuzz` sets FUZZ, which multiplies the examples that each property test tries."""

import os


def examples(usual):
    return usual * int(os.environ.get("FUZZ", "1"))
