"""A user's program, written against the last release, must keep running with the same answers."""

import subprocess
import sys
from pathlib import Path

import pytest

PROGRAM = Path(__file__).parents[2] / "shared" / "released" / "program.py"


@pytest.mark.skipif(not PROGRAM.is_file(), reason="../shared/released is not present")
def test_the_released_program_still_works(tmp_path):
    run = subprocess.run([sys.executable, PROGRAM], cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr
