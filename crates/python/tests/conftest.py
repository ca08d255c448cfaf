import json
import os
import pathlib
import subprocess
import sys

import pytest

os.environ["MPLBACKEND"] = "agg"
ROOT = pathlib.Path(__file__).parents[3]


@pytest.fixture(autouse=True)
def in_a_directory_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def command():
    """Runs the command, and gives what it prints with --json."""

    def run(*arguments):
        ended = subprocess.run([sys.executable, "-m", "brouwer", *arguments, "--json"], capture_output=True, text=True)
        assert ended.returncode == 0, ended.stderr
        return json.loads(ended.stdout)

    return run
