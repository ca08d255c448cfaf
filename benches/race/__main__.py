"""Races Brouwer against its peers: python3 benches/race [RACE...]. See docs/performance.md."""

import argparse
import importlib
import os
import subprocess
import sys
import venv
from pathlib import Path

from paths import ROOT, WORK

RACES = [
    "models",
    "pendulum",
    "planets",
    "splitting",
    "wide",
    "many",
    "relativity",
    "swarm",
    "tangents",
    "stiff",
    "drift",
    "calls",
]
PACKAGES = ["rebound==5.2.2", "reboundx==5.1.0", "heyoka==7.13.2", "numpy", "sympy", "matplotlib"]
PACKAGES += ["scipy==1.17.1", "CyRK==0.20.0", "diffrax==0.7.2", "pydiffsol==0.6.2"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("races", nargs="*", metavar="RACE", help=f"of {', '.join(RACES)}; by default all")
    races = parser.parse_args().races or RACES
    if unknown := set(races) - set(RACES):
        parser.error(f"there is no race {unknown.pop()}")
    environment = WORK / "venv"
    if Path(sys.prefix).resolve() != environment.resolve():
        python = str(environment / "bin" / "python")
        venv.create(environment, with_pip=True, symlinks=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", *PACKAGES], check=True)
        os.execv(python, [python, *sys.argv])
    subprocess.run(["cargo", "build", "--quiet", "--release"], cwd=ROOT, check=True)
    for race in races:
        importlib.import_module(race).race()


main()
