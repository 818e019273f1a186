import re
from dataclasses import asdict
from pathlib import Path

from cpre.settings.limits import Limits


def test_the_page_of_limits_gives_every_default():
    page = (Path(__file__).parents[2] / "docs" / "limits.md").read_text()
    rows = re.findall(r"^\| `(max_\w+)` \| ([\d,]+) \|", page, re.MULTILINE)
    assert {name: int(value.replace(",", "")) for name, value in rows} == asdict(Limits())
