"""What some tests need from the machine.

Without it they skip and say why; in CI they fail instead.
"""

import os
import shutil

import pytest


def missing(why):
    if os.environ.get("CI"):
        pytest.fail(f"{why} (in CI nothing may be skipped)")
    pytest.skip(why)


def program(*names):
    """Return the path of the first of these programs that is installed."""
    found = (
        shutil.which(name, path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin") for name in names
    )
    return next(filter(None, found), None) or missing(f"{names[0]} is not installed")
