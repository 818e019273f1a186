"""Settings as a YAML file gives them."""

from pathlib import Path

from cpre.errors import InputError
from cpre.formats.yaml.document import Value, named_entries, scalar
from cpre.formats.yaml.messages import located
from cpre.settings import Limits, find_key


def read_options(section: Value, path: Path, *, trusted: bool) -> dict[str, str]:
    """Checked values, by their settings' keys. A problem file may come from anyone, so it is not trusted."""
    options: dict[str, str] = {}
    with located(path):
        entries = named_entries(section, "the settings")
    for name, value in entries:
        with located(path, name.line):
            key = find_key(name.text)
            text = scalar(value, key.expected).text
            parsed = key.parse(text)
            if key.name in options:
                raise InputError(f"duplicate key {name.text!r}: keep one")
            if not trusted and hasattr(Limits, key.name) and parsed > key.default:
                raise InputError(f"a problem file cannot raise a limit on input: pass --option {key.name}={text}")
            if not trusted and key.description.runs_code and parsed != key.default:
                raise InputError(f"a problem file cannot choose a program to run: pass --option {key.name}=NAME")
            options[key.name] = text
    return options
