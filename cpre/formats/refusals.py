"""What several formats can hold and a model cannot, in the same words for each."""

from pathlib import Path

from cpre.errors import InputError
from cpre.settings import Limits, Settings


def unsupported(feature: str, path: Path, line: int | None = None) -> InputError:
    return InputError(f"{feature} are not supported: restate the model with smooth constraints alone", path, line)


def relaxation_warnings(integers: int, settings: Settings, path: Path) -> tuple[str, ...]:
    """Refuse integer variables, unless they may be treated as continuous."""
    if not integers:
        return ()
    counted = f"{integers:,} integer or binary variable{'s' * (integers > 1)}"
    if not settings.relax:
        raise InputError(f"the model has {counted}: pass --relax to solve its continuous relaxation", path)
    return (f"{counted} treated as continuous",)


def check_size(count: float, things: str, key: str, limits: Limits, path: Path | None = None) -> None:
    most = min(getattr(limits, key), 2**30)
    if count > most:
        remedy = f"if that is intended, raise the limit with --option {key}=N"
        raise InputError(f"the model has {count:,.0f} {things}, more than {most:,}: {remedy}", path)
