"""A digest of the code that a task runs: its module, and all that the module imports.

Imports are read from the source, inside functions too, so nothing heavy is loaded to learn that
a result is cached.
"""

import hashlib
import importlib.metadata
import re
import sys
from functools import cache
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PACKAGES = ("tsdep_core", "warehouse", "tasks")
# They move results about without shaping them.
BYSTANDERS = ("prefect", "filelock")
# Patterns, because every cached run reads these files, and `ast.parse` is tens of times slower and,
# in Python 3.11, fails when two threads are in it. A test holds them to what `ast` finds.
STATEMENT = re.compile(r"^ *(?:from +([\w.]+) +)?import +(\([^)]*\)|.*)", re.MULTILINE)
NAME = re.compile(r"([\w.*]+)(?:\s+as\s+\w+)?")
TYPING = re.compile(r"^if TYPE_CHECKING:\n(?:(?: .*)?\n)*", re.MULTILINE)

Import = tuple[str, str | None]
"""A module, and the name that is taken from it if it is not imported whole."""


@cache
def code_digest(module: str) -> str:
    files, libraries = dependencies(module)
    digest = hashlib.sha256()
    for path in sorted(files):
        digest.update(path.relative_to(ROOT).as_posix().encode() + path.read_bytes())
    for library in sorted(libraries):
        digest.update(f"{library}={_version(library)}".encode())
    return digest.hexdigest()


def dependencies(module: str) -> tuple[set[Path], set[str]]:
    """The source files and the libraries that a module's results depend on."""
    files: set[Path] = set()
    libraries: set[str] = set()
    seen: set[Import] = set()
    pending: list[Import] = [(module, None)]
    while pending:
        module, name = wanted = pending.pop()
        if wanted in seen:
            continue
        seen.add(wanted)
        package = module.partition(".")[0]
        if package not in PACKAGES:
            if package not in sys.stdlib_module_names and package not in BYSTANDERS:
                libraries.add(package)
        elif name and _source(f"{module}.{name}"):
            pending.append((f"{module}.{name}", None))
        elif path := _source(module):
            files.add(path)
            imports = _imports(path, for_type_checkers=True)
            # A name that a package only passes on depends on where it comes from, not on the rest.
            passed_on = [each for each in imports if name and each[1] == name]
            if passed_on and path.name == "__init__.py":
                pending += passed_on
            else:
                pending += _imports(path, for_type_checkers=False)
    return files, libraries


@cache
def core_imports(module: str) -> list[str]:
    """The modules of `tsdep_core` that a task's module names, itself or through its helpers."""
    path = _source(module)
    named = {name for name, _ in _imports(path, for_type_checkers=False)} if path else set()
    helpers = [core_imports(name) for name in named if name.startswith("tasks.")]
    return sorted({name for name in named if name.startswith("tsdep_core.")}.union(*helpers))


@cache
def _source(module: str) -> Path | None:
    stem = ROOT.joinpath(*module.split("."))
    for path in (stem / "__init__.py", stem.with_suffix(".py")):
        # Comparing names keeps the class SSA from matching the folder ssa on macOS.
        if path.is_file() and any(each.stem == stem.name for each in stem.parent.iterdir()):
            return path
    return None


@cache
def _imports(path: Path, *, for_type_checkers: bool) -> list[Import]:
    text = path.read_text(encoding="utf-8")
    found: list[Import] = []
    for origin, listed in STATEMENT.findall(text if for_type_checkers else TYPING.sub("", text)):
        names = NAME.findall(re.sub("#.*", "", listed))
        if level := len(origin) - len(origin.lstrip(".")):
            parents = path.relative_to(ROOT).parts[:-level]
            origin = ".".join([*parents, origin[level:]]).rstrip(".")
        found += [(origin, name) if origin else (name, None) for name in names]
    return found


@cache
def _version(library: str) -> str | None:
    try:
        return importlib.metadata.version(library)
    except importlib.metadata.PackageNotFoundError:
        return None
