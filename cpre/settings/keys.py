"""Settings by their keys, as the command line, config files and the AMPL protocol give them."""

import contextlib
import math
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cache
from typing import Any, Literal, get_args, get_origin

from cpre.errors import InputError
from cpre.settings.declaration import Description
from cpre.settings.general import Settings

TRUTH_WORDS = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}
UNSET_WORDS = ("none", "null", "auto")


@dataclass(frozen=True)
class Key:
    name: str
    group: str | None
    type: type
    choices: tuple[str, ...]
    optional: bool
    default: Any
    description: Description

    @property
    def expected(self) -> str:
        """The allowed values, in words."""
        if self.choices:
            return f"one of {', '.join(self.choices)}"
        words = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}[self.type]
        if self.description.positive:
            return f"{words} above 0"
        return words if self.description.least is None else f"{words}, at least {self.description.least:g}"

    def parse(self, value: Any) -> Any:
        text = str(value).strip()
        word = text.lower()
        if self.optional and word in UNSET_WORDS and word not in self.choices:
            return None
        if self.type is str and (not self.choices or word in self.choices):
            return word if self.choices else text
        if self.type is bool and word in TRUTH_WORDS:
            return TRUTH_WORDS[word]
        if self.type in (int, float):
            with contextlib.suppress(ValueError):
                if self._allows(number := float(text)):
                    return int(text) if self.type is int and text.isdigit() else self.type(number)
        raise InputError(f"{self.name} cannot be {text!r}: give {self.expected}")

    def _allows(self, number: float) -> bool:
        least = -math.inf if self.description.least is None else self.description.least
        in_range = math.isfinite(number) and number >= least and (number > 0 or not self.description.positive)
        return in_range and (self.type is float or number.is_integer())


def _keys_of(owner: Any, group: str | None) -> list[Key]:
    keys = []
    for member in fields(owner):
        if "description" not in member.metadata:
            keys += _keys_of(member.type, member.name)
            continue
        optional = type(None) in get_args(member.type)
        kind: Any = get_args(member.type)[0] if optional else member.type
        choices = get_args(kind) if get_origin(kind) is Literal else ()
        description = member.metadata["description"]
        keys.append(Key(member.name, group, str if choices else kind, choices, optional, member.default, description))
    return keys


@cache
def all_keys() -> dict[str, Key]:
    listed = _keys_of(Settings, None)
    keys = {key.name: key for key in listed}
    if len(keys) != len(listed):
        raise TypeError("two settings share a key")
    return keys


def find_key(name: str) -> Key:
    key = all_keys().get(name.strip().lower().replace("-", "_"))
    if key is None:
        from difflib import get_close_matches

        longer = [known for known in all_keys() if known.startswith(name.lower())]
        nearest = longer if len(longer) == 1 else get_close_matches(name.lower(), all_keys(), 1)
        remedy = f"did you mean {nearest[0]!r}?" if nearest else "`cpre options` lists the settings"
        raise InputError(f"unknown setting {name!r}: {remedy}")
    return key


def with_values(settings: Settings, values: Mapping[str, Any]) -> Settings:
    """The settings with these keys changed. Values may be text."""
    for name, value in values.items():
        key = find_key(name)
        change = {key.name: key.parse(value)}
        if key.group:
            change = {key.group: replace(getattr(settings, key.group), **change)}
        settings = replace(settings, **change)
    return settings


def as_values(settings: Settings) -> dict[str, Any]:
    return {
        name: getattr(getattr(settings, key.group) if key.group else settings, name) for name, key in all_keys().items()
    }
