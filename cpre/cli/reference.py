"""The list of settings, from their declarations: for `cpre options` and for the manual."""

import shutil
import textwrap
from collections.abc import Iterator

from cpre.settings import Key, all_keys

TITLES = {
    None: "General",
    "limits": "Limits on input",
    "partitioning": "Partitioning",
    "schur": "Method schur",
    "lagrangian": "Method cpre",
    "pvd": "Variable distribution methods",
    "pcd": "Constraint distribution methods",
}
WIDEST = 110
OPENING = """\
# Settings

<!-- Written by scripts/options-page from the declarations in cpre/settings/. -->

`cpre options` prints this list. A setting can be given in these places, and a later one wins:

1. the problem file's `solver:` section
2. `--config FILE`, a YAML file of `key: value` lines; `configs/` has ready ones
3. `--option KEY=VALUE`
4. its own flag, where it has one, such as `--max-iterations`

In [Python](python.md) a setting is a keyword argument, and under the [AMPL protocol](ampl.md) a solver option.
The value `none` unsets a setting that is unset by default.
"""


def settings_text() -> str:
    lines, width = [], min(shutil.get_terminal_size().columns, WIDEST)
    for title, keys in _groups():
        lines += ["", title]
        for key in keys:
            text = f"{key.description.help} {key.expected[0].upper()}{key.expected[1:]}."
            lines.append(f"  {key.name} = {_default(key)}")
            lines += textwrap.wrap(
                text, width, initial_indent=" " * 6, subsequent_indent=" " * 6, break_on_hyphens=False
            )
    return "\n".join(lines[1:])


def settings_page() -> str:
    lines = [OPENING]
    for title, keys in _groups():
        lines += [f"## {title}", "", "| Key | Default | Values | Meaning |", "|---|---|---|---|"]
        for key in keys:
            cells = f"`{key.name}`", f"`{_default(key)}`", key.expected, key.description.help.replace("|", r"\|")
            lines.append(f"| {' | '.join(cells)} |")
        lines.append("")
    return "\n".join(lines)


def _groups() -> Iterator[tuple[str, list[Key]]]:
    keys = all_keys().values()
    for group in dict.fromkeys(key.group for key in keys):
        yield TITLES.get(group) or str(group).capitalize(), [key for key in keys if key.group == group]


def _default(key: Key) -> str:
    return str(key.default).lower() if isinstance(key.default, bool | None) else str(key.default) or '""'
