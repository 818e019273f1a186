"""The manual's examples run, page by page, in a folder that has problems/, configs/ and scripts/.

- A block after `<!-- file: NAME -->` is saved under that name.
- In a `console` block, each line after `$ ` must succeed, and print the lines shown under it. Numbers need only be
  close, `...` stands for any lines, and of a line that depends on the run only the label counts.
- A page's `python` blocks run as one script. Blocks of other kinds, such as `sh`, are not run.
"""

import re
import shutil
import subprocess
import sys

import pytest
from commands import ENVIRONMENT, ROOT, saved

PAGES = ["README.md", *(f"docs/{name}.md" for name in ("ampl", "commands", "python", "report", "tutorial"))]
BLOCK = re.compile(r"(?:<!-- file: (\S+) -->\n+)?^```(\w*)\n(.*?)^```", re.DOTALL | re.MULTILINE)
NUMBER = re.compile(r"(-?\d+(?:\.\d+)?(?:e[-+]?\d+)?)")
VARYING = ("residuals", "method", "seconds")


def same_line(shown, printed):
    if shown.startswith("  ") and shown.split()[0] in VARYING:
        return shown.split()[:1] == printed.split()[:1]
    shown, printed = NUMBER.split(shown.rstrip()), NUMBER.split(printed.rstrip())
    numbers = [[float(number) for number in parts[1::2]] for parts in (shown, printed)]
    return shown[0::2] == printed[0::2] and numbers[0] == pytest.approx(numbers[1], rel=1e-4, abs=1e-3)


def matches(shown, printed):
    if not shown:
        return not printed
    if shown[0] == "...":
        return any(matches(shown[1:], printed[skipped:]) for skipped in range(len(printed) + 1))
    return bool(printed) and same_line(shown[0], printed[0]) and matches(shown[1:], printed[1:])


def output_of(command, folder):
    done = subprocess.run(command, cwd=folder, env=ENVIRONMENT, capture_output=True, text=True, timeout=600)
    assert (done.returncode, done.stderr) == (0, ""), command
    return done.stdout


@pytest.mark.parametrize("page", PAGES)
def test_examples(page, tmp_path):
    for name in ("problems", "configs", "scripts"):
        shutil.copytree(ROOT / name, tmp_path / name)
    blocks = BLOCK.findall((ROOT / page).read_text())
    if not any(kind in ("console", "python") for _, kind, _ in blocks):
        pytest.skip("the page has no example to run")
    for name, kind, text in blocks:
        if name:
            saved(tmp_path, name, text)
        for example in re.split(r"^\$ ", text, flags=re.MULTILINE)[1:] if kind == "console" else []:
            command, *shown = example.rstrip().splitlines()
            # The launcher would install the project again.
            printed = output_of(["bash", "-o", "pipefail", "-c", command.replace("scripts/cpre", "cpre")], tmp_path)
            assert matches(shown, printed.splitlines()), f"$ {command}\n{printed}"
    output_of([sys.executable, "-c", "\n".join(text for _, kind, text in blocks if kind == "python")], tmp_path)


def test_a_wrong_example_would_be_noticed():
    assert matches(["a 1", "...", "c"], ["a 1.00001", "b", "c"])
    assert not matches(["a 1"], ["a 1.1"]) and not matches(["a"], ["a", "b"]) and not matches(["...", "c"], ["b"])
