"""What the tests need from the machine."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

PROJECT = Path(__file__).resolve().parents[2]
SHARED = PROJECT.parent / "shared"


def need(present, reason):
    """Skip on a developer's machine, but never let CI pass for want of a part."""
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def run_pdsgate(*arguments, cwd=None, env=None):
    """Run the command line in a process of its own."""
    return subprocess.run(
        [sys.executable, "-m", "pdsgate", *map(str, arguments)],
        cwd=cwd,
        env=os.environ | (env or {}),
        capture_output=True,
        text=True,
    )
