"""Which methods to try, in which order, decided from structure alone."""

from dataclasses import dataclass

from cpre.methods.method import Method
from cpre.methods.registry import method_named
from cpre.partition import Structure
from cpre.settings import Settings


@dataclass(frozen=True)
class Attempt:
    name: str
    settings: Settings
    reason: str

    @property
    def method(self) -> type[Method]:
        return method_named(self.name)


def attempts_for(structure: Structure, settings: Settings) -> list[Attempt]:
    if settings.method != "auto":
        return [Attempt(settings.method, settings, "it was asked for")]
    return [
        Attempt("schur", settings, "the model is sparse"),
        Attempt("ipopt", settings, "it is the last resort"),
    ]
