"""From a file's name to its reader."""

from collections.abc import Callable
from dataclasses import replace
from importlib import import_module
from pathlib import Path

from cpre.errors import InputError
from cpre.formats.background import Background
from cpre.formats.checks import checked
from cpre.formats.problem import Problem, Request, extension_of, sha256
from cpre.formats.text import GZIP_MAGIC, read_bytes
from cpre.model import Model

# Each package has `read(data, path, request) -> Problem`, and is imported only when it is needed.
READERS = {".yaml": "yaml", ".yml": "yaml", ".nl": "nl", ".mps": "mps", ".qps": "mps", ".gms": "gams"}
NO_REQUEST = Request()
THREAD_BYTES = 1 << 16  # a smaller file is kept, and hashed if a report asks
WITH_PARAMETERS = ("yaml",)
EXPORT_FROM_AMPL = (
    "AMPL models are not read directly: in AMPL, load the model and its data, run"
    " `option auxfiles rc; write gmodel;` and give cpre model.nl, or use `option solver cpre;`"
)


def read_problem(path: str | Path, request: Request = NO_REQUEST) -> Problem:
    path = Path(path)
    reader, limits = _reader_of(path), request.settings.limits
    if request.parameters and reader not in WITH_PARAMETERS:
        raise InputError("--set changes a YAML problem's params, and this file has none: leave it out", path)
    try:
        data = read_bytes(path, limits)
        package = import_module(f"cpre.formats.{reader}")
        checksum = _start_hashing(path, data)  # after the import, with which it would compete for the interpreter
        problem = package.read(data, path, request)
        return replace(problem, model=_in_range(checked(problem.model)), digest=checksum())
    except InputError as error:
        raise InputError(error.message, error.file or path, error.line) from None
    except MemoryError:
        raise InputError("the model does not fit in memory: make it smaller or use a larger machine", path) from None


def _in_range(model: Model) -> Model:
    if not model.defined:
        return model
    from cpre.formats.log_sums import with_log_sums

    return with_log_sums(model)


def _start_hashing(path: Path, data: bytes) -> Callable[[], str | bytes]:
    """Hash the file as stored on a thread, and give the function that waits for the result."""
    if path.is_file():  # a pipe cannot be read twice
        with path.open("rb") as file:
            data = file.read() if file.peek(2).startswith(GZIP_MAGIC) else data
    if len(data) < THREAD_BYTES:
        return lambda: data
    return Background(lambda: sha256(data)).result


def _reader_of(path: Path) -> str:
    extension = extension_of(path)
    if extension in READERS:
        return READERS[extension]
    if extension in (".mod", ".dat", ".run"):
        raise InputError(EXPORT_FROM_AMPL, path)
    if path.is_dir():
        raise InputError("this is a folder: name a file in it", path)
    raise InputError(f"the name does not tell the format: end it with one of {', '.join(READERS)}", path)
