"""The programs that some tests drive. Without one they are skipped, and say so; in CI they fail."""

import os
import shutil

import pytest


def _found(names, problem):
    if path := next(filter(None, map(shutil.which, filter(None, names))), None):
        return path
    (pytest.fail if os.environ.get("LIFECYCLE_REQUIRE_PROGRAMS") else pytest.skip)(problem)


def chromium():
    names = [os.environ.get("LIFECYCLE_CHROMIUM"), "chromium", "chromium-browser", "google-chrome"]
    return _found(
        names, "The report was NOT tested: install chromium, or set LIFECYCLE_CHROMIUM to its path."
    )


def firefox():
    names = [os.environ.get("LIFECYCLE_FIREFOX"), "firefox-esr", "firefox"]
    return _found(
        names, "The report was NOT tested in Firefox: install firefox-esr, or set LIFECYCLE_FIREFOX."
    )


def libreoffice():
    return _found(["soffice", "libreoffice"], "Workbooks were NOT recalculated: install libreoffice-calc.")
