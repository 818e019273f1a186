"""Running the command as a user does, and small problems with known answers."""

import json
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parent.parent
ENVIRONMENT = {**os.environ, "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}

# The optimum is (1, cap - 1). The constraint's dual is 1 and the bound's 2.
PROFIT = """\
params: {cap: 4}
variables:
  x: {upper: 1}
  y:
maximize: 3 * x + y
constraints:
  total: x + y <= cap
"""
# Every x is 1, the objective is n, and only neighbours meet.
CHAIN = """\
params: {n: 20}
variables:
  x[i in 1..n]: {start: 3}
minimize: sum(x[i]^2 for i in 1..n)
constraints:
  pair[i in 2..n]: x[i - 1] * x[i] >= 1
"""
CROSSED = "variables: {x: {lower: 2, upper: 1}}\nminimize: x\n"


def cpre(folder, *arguments, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "env": ENVIRONMENT, **options}
    done = subprocess.run(
        [sys.executable, "-m", "cpre", *map(str, arguments)], cwd=folder, text=True, timeout=300, **options
    )
    assert "Traceback" not in done.stderr
    return done


def saved(folder, name, text):
    path = folder / name
    path.parent.mkdir(exist_ok=True)
    path.write_text(text)
    return path


def strict_json(text):
    def refuse(word):
        raise ValueError(f"{word} is not JSON")

    return json.loads(text, parse_constant=refuse)
