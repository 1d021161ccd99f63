"""A user's own method or extension: finding it by name, sending it to a process, and noticing a change."""

import contextlib
import dis
import functools
import hashlib
import importlib
import inspect
import runpy
import sys
import sysconfig
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

from decomp.plant import values
from decomp.plant.errors import InputError
from decomp.plant.extensions import Extension

Method = Callable[..., Any]


def find(reference: str, folder: Path) -> Method:
    """`module:function`, where the module is a file in `folder` or can be imported. Raises ValueError."""
    names, name = _namespace(reference, folder, "one of our methods or module:function")
    if not callable(names.get(name)):
        known = tuple(key for key, value in names.items() if inspect.isfunction(value))
        raise ValueError(values.unknown("function", name, known))
    return names[name]


def find_extension(reference: str, folder: Path) -> Extension:
    """Likewise."""
    names, name = _namespace(reference, folder, "module:name")
    if not isinstance(names.get(name), Extension):
        known = tuple(key for key, value in names.items() if isinstance(value, Extension))
        wrong = f"{name} must be a decomp.Rule, Resource, CutGenerator or Heuristic"
        raise ValueError(wrong if name in names else values.unknown("extension", name, known))
    return names[name]


def _namespace(reference: str, folder: Path, wanted: str) -> tuple[dict[str, Any], str]:
    module, _, name = reference.partition(":")
    if not all(word.isidentifier() for word in (*module.split("."), name)):
        raise ValueError(f"must be {wanted}, not {values.describe(reference)}")
    file, home = folder / f"{module}.py", str(folder.resolve())
    sys.path.insert(0, home)
    try:
        # Run afresh, since an import would give the file as it was the first time.
        with contextlib.redirect_stdout(sys.stderr):
            names = runpy.run_path(str(file), run_name=module) if file.is_file() else vars(_imported(module))
    except (Exception, SystemExit) as error:
        raise ValueError(f"{module} cannot be imported: {type(error).__name__}: {error}") from None
    finally:
        sys.path.remove(home)
    return names, name


def _imported(module: str) -> ModuleType:
    importlib.invalidate_caches()
    return importlib.import_module(module)


def name_of(function: Method | Extension) -> str:
    inner = _innermost(function)
    return function.name if isinstance(function, Extension) else getattr(inner, "__name__", type(inner).__name__)


def accepted(function: Method, keywords: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the keywords that the function takes after the instance, and that `partial` has not fixed."""
    parameters = list(inspect.signature(function).parameters.values())[1:]
    takes_all = any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters)
    names = {parameter.name for parameter in parameters if parameter.kind is not parameter.POSITIONAL_ONLY}
    fixed = function.keywords if isinstance(function, functools.partial) else {}
    return {name: value for name, value in keywords.items() if (takes_all or name in names) and name not in fixed}


def home_of(function: Method | Extension) -> Path:
    """The folder of the file that defines the function; for a notebook, the current one."""
    inner = _innermost(function)
    code = getattr(inner, "__code__", None) or getattr(type(inner).__call__, "__code__", None)
    file = Path(code.co_filename if code else "")
    return file.resolve().parent if file.is_file() else Path.cwd()


def pack(function: Method | Extension) -> bytes:
    """The function itself, with what it uses of the modules beside it, for a machine that has none of them."""
    import cloudpickle

    home, before = home_of(function), cloudpickle.list_registry_pickle_by_value()
    beside = [module for name, module in list(sys.modules.items()) if _is_own(module, home) and name not in before]
    beside = [module for module in set(beside) if sys.modules.get(module.__name__) is module]
    for module in beside:
        cloudpickle.register_pickle_by_value(module)
    try:
        with contextlib.suppress(Exception):  # a module may hold what cannot be sent; then the run imports it
            return cloudpickle.dumps(function)
    finally:
        for module in beside:
            cloudpickle.unregister_pickle_by_value(module)
    try:
        return cloudpickle.dumps(function)
    except Exception as error:
        raise InputError(f"{name_of(function)}: cannot be sent to a process of its own: {error}") from None


def fingerprint(function: Method | Extension) -> str:
    """Changes with the function's code and with the user's functions and data that it uses, but not with comments.

    A pickle would not do: it holds line numbers, and the name of a notebook's cell.
    """
    digest = hashlib.sha256()
    for piece in _pieces(function, home_of(function), {}):
        digest.update(piece.encode(errors="backslashreplace") + b"\0")
    return digest.hexdigest()


def _pieces(thing: Any, home: Path, seen: dict[int, Any]) -> Iterator[str]:
    if thing is None or isinstance(thing, bool | int | float | complex | str | bytes):
        yield repr(thing)
    elif isinstance(thing, set | frozenset):
        yield from sorted("".join(_pieces(entry, home, dict(seen))) for entry in thing)
    elif id(thing) in seen:
        yield f"again {seen[id(thing)][0]}"
    else:
        seen[id(thing)] = len(seen), thing  # held, so that its id is not given to another
        yield f"{type(thing).__name__}("
        for part in _parts(thing, home):
            yield from _pieces(part, home, seen)
        yield ")"


def _parts(thing: Any, home: Path) -> list[Any]:
    if isinstance(thing, list | tuple):
        return list(thing)
    if isinstance(thing, Mapping):
        return list(thing.items())
    if isinstance(thing, ModuleType):
        return [Path(str(thing.__file__)).read_bytes() if _is_own(thing, home) else thing.__name__]
    if isinstance(thing, CodeType):
        imported = [home / f"{name}.py" for name in _names_in(thing, "IMPORT_NAME")]
        sources = [file.read_bytes() for file in imported if file.is_file()]
        return [thing.co_code, thing.co_consts, thing.co_names, sources]
    if isinstance(thing, FunctionType | type):
        module = sys.modules.get(thing.__module__)
        is_named = module is not None and "<" not in thing.__qualname__ and thing.__module__ != "__main__"
        if is_named and not _is_own(module, home):
            return [thing.__module__, thing.__qualname__]
    if isinstance(thing, FunctionType):
        used = [thing.__globals__.get(name) for name in _names_in(thing.__code__, "LOAD_GLOBAL")]
        enclosed = [cell.cell_contents for cell in thing.__closure__ or ()]
        return [thing.__code__, thing.__defaults__, thing.__kwdefaults__, used, enclosed]
    if isinstance(thing, type):
        members = [member for name, member in vars(thing).items() if name[:2] != "__" or inspect.isfunction(member)]
        return [thing.__name__, thing.__bases__, members]
    for wrapped in ("py_func", "__wrapped__", "fget"):  # of Numba, of a decorator, of a property
        if inspect.isfunction(getattr(thing, wrapped, None)):
            return [getattr(thing, wrapped)]
    try:
        recipe = thing.__reduce_ex__(4)
    except Exception:  # what cannot be pickled has no state to compare
        return []
    return [recipe] if isinstance(recipe, str) else [*recipe[:3], *(list(rest or ()) for rest in recipe[3:5])]


def _names_in(code: CodeType, operation: str) -> Iterator[str]:
    yield from (step.argval for step in dis.get_instructions(code) if step.opname == operation)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant, operation)


def _is_own(module: Any, home: Path) -> bool:
    file = vars(module).get("__file__") if isinstance(module, ModuleType) else None
    if not isinstance(file, str) or not file.endswith(".py") or module.__name__.partition(".")[0] == "decomp":
        return False
    return _folder_of(file) == home and not home.is_relative_to(sysconfig.get_path("stdlib"))


@functools.cache
def _folder_of(file: str) -> Path:
    return Path(file).resolve().parent


def _innermost(function: Any) -> Any:
    if isinstance(function, Extension):
        function = next(filter(callable, vars(function).values()), function)
    while isinstance(function, functools.partial):
        function = function.func
    return inspect.unwrap(function)
