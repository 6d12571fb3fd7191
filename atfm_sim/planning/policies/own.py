"""A user's own policy, in a form that can be sent to a worker and told from a changed one.

`FILE.py:NAME` is carried as source, with the modules beside it that it imports.
"""

import ast
import builtins
import hashlib
import importlib
import inspect
import io
import itertools
import pickle
import re
import sys
import threading
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from importlib.abc import SourceLoader
from importlib.machinery import PathFinder
from importlib.util import module_from_spec, resolve_name, spec_from_loader
from pathlib import Path
from types import ModuleType
from typing import Any
from weakref import WeakValueDictionary

from atfm_sim.errors import InputError, nearest, some
from atfm_sim.plans.state import Policy, State

MAIN = "_atfm_policy"  # the file's own module, so that its name can hide no other


def names_a_file(policy: object) -> bool:
    return isinstance(policy, str) and (":" in policy or policy.lower().endswith(".py"))


def policy_name(policy: object) -> str:
    function = getattr(policy, "func", policy)  # that of a partial
    return getattr(function, "__name__", type(function).__name__)


@dataclass(frozen=True)
class PolicyFile:
    label: str
    name: str
    sources: dict[str, tuple[str, bytes]]  # by module: its path and its text

    @classmethod
    def read(cls, label: str, folder: Path = Path()) -> "PolicyFile":
        file, _, name = label.rpartition(":")
        if not (file.lower().endswith(".py") and name.isidentifier()):
            raise InputError(f"policy = {label!r}: write FILE.py:NAME, as mine.py:ground_stop.")
        sources: dict[str, tuple[str, bytes]] = {}
        path = folder / file
        _gather(MAIN, path, path.parent, sources)
        return cls(label, name, sources)

    @property
    def hash(self) -> str:
        texts = sorted((module, text) for module, (_, text) in self.sources.items())
        return hashlib.sha256(repr((self.name, texts)).encode()).hexdigest()

    def load(self) -> Policy:
        """A fresh one, which remembers nothing of another run. A class is called to make it."""

        def call(state: State) -> Any:
            with importer.active(), self._explained(f"at {state.scenario.clock.show(state.now)}"):
                return policy(state)

        importer = _Importer(self.sources, _free_name(call))
        path = self.sources[MAIN][0]
        with importer.active(), self._explained("as it was loaded"):
            module = importer.import_module(MAIN)
            found = getattr(module, self.name, None)
            if not callable(found):
                own = [k for k, v in vars(module).items() if callable(v) and not k.startswith("_")]
                hint = nearest(self.name, own) or f" It has {some(own) or 'none'}."
                raise InputError(f"{path} has no function or class {self.name!r}.{hint}")
            policy = found() if isinstance(found, type) else found
        return call

    @contextmanager
    def _explained(self, when: str) -> Iterator[None]:
        """Turn a failure of the user's code into its file and line."""
        try:
            yield
        except (Exception, SystemExit) as error:
            paths = {path for path, _ in self.sources.values()}
            frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename in paths]
            if isinstance(error, InputError) and not frames:
                raise
            where = f"{frames[-1].filename}, line {frames[-1].lineno}" if frames else self.label
            kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
            raise InputError(f"{where}: the policy failed {when}. {kind}{error}") from error


@dataclass(frozen=True)
class PickledPolicy:
    """A function or an object from Python, to be carried to a worker in the same way."""

    label: str
    pickled: bytes
    hash: str

    @classmethod
    def of(cls, label: str, policy: Policy) -> "PickledPolicy":
        import cloudpickle

        try:
            pickled = cloudpickle.dumps(policy)
        except Exception as error:  # whatever its members raise
            raise InputError(
                f"The policy {label} cannot be sent to a worker ({error}). Put it in a file, and "
                "name it as FILE.py:NAME."
            ) from error
        # One that is imported is pickled by its name alone, which says nothing of a change to it.
        module = inspect.getmodule(getattr(policy, "func", policy))
        sources: dict[str, tuple[str, bytes]] = {}
        if module and module.__name__ != "__main__" and (file := getattr(module, "__file__", "")):
            with suppress(InputError):
                _gather(MAIN, Path(file), Path(file).parent, sources)
        texts = repr(sorted(text for _, text in sources.values())).encode()
        return cls(label, pickled, hashlib.sha256(pickled + texts).hexdigest())

    def load(self) -> Policy:
        policy = pickle.loads(self.pickled)
        return policy() if isinstance(policy, type) else policy


OwnPolicy = PolicyFile | PickledPolicy


def _gather(module: str, path: Path, root: Path, sources: dict[str, tuple[str, bytes]]) -> None:
    """Add a module, and those under `root` that it imports."""
    try:
        text = path.read_bytes()
        tree = ast.parse(text)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the policy's path.") from None
    except (SyntaxError, ValueError) as error:
        line = f", line {error.lineno}" if getattr(error, "lineno", None) else ""  # type: ignore[union-attr]
        raise InputError(
            f"{path}{line}: {getattr(error, 'msg', error)}. Mend the Python."
        ) from None
    sources[module] = (str(path), text)
    for parts in _imports(tree, path.parent.relative_to(root).parts):
        for depth in range(1, len(parts) + 1):
            name, place = ".".join(parts[:depth]), root.joinpath(*parts[:depth])
            files = [f for f in (place / "__init__.py", place.with_suffix(".py")) if f.is_file()]
            if name.partition(".")[0] in ("atfm_sim", *sys.stdlib_module_names) or not files:
                break
            if name not in sources:
                _gather(name, files[0], root, sources)


def _imports(tree: ast.AST, package: tuple[str, ...]) -> Iterator[list[str]]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) - node.level + 1] if node.level else ()
            module = node.module.split(".") if node.module else []
            yield from ([*base, *module, alias.name] for alias in node.names)


_NAMED: WeakValueDictionary[str, Policy] = WeakValueDictionary()
_NAMING = threading.Lock()


def _free_name(policy: Policy) -> str:
    """Reserve a module's name for as long as the policy lives.

    It is the first that is free, as what a policy caches on disk may have the name in it.
    """
    names = itertools.chain([MAIN], (f"{MAIN}{n}" for n in itertools.count(2)))
    with _NAMING:
        return next(name for name in names if _NAMED.setdefault(name, policy) is policy)


class _Importer(SourceLoader):
    """Serves the sources to one another alone, through an `__import__` of their own.

    The file is the module `root`, and its `rules` is `root.rules`. So they hide no module that
    the program around them has, or another policy.
    """

    def __init__(self, sources: dict[str, tuple[str, bytes]], root: str) -> None:
        self.root = root
        self.tops = {name.partition(".")[0] for name in sources}
        self.sources = {self.private(name): source for name, source in sources.items()}
        self.modules: dict[str, ModuleType] = {}
        self.locks: dict[str, threading.RLock] = {}
        self.builtins = vars(builtins) | {"__import__": self.import_statement}
        # These two look modules up by name, and not through `__import__`.
        self.stand_ins = {
            "importlib": _stand_in(importlib, import_module=self.import_module),
            "pickle": _pickle_for(self),
        }

    @contextmanager
    def active(self) -> Iterator[None]:
        """List the modules in `sys.modules`, where dataclasses and pickle look for a class."""
        for name, module in self.modules.items():
            self._list(name, module)
        try:
            yield
        finally:
            for name, module in list(self.modules.items()):
                self._unlist(name, module)

    def _list(self, name: str, module: ModuleType) -> None:
        """Also lend it its plain name if that is free, as `torch.load` looks a class up by it."""
        sys.modules[name] = module
        sys.modules.setdefault(name.removeprefix(f"{self.root}."), module)

    def _unlist(self, name: str, module: ModuleType) -> None:
        sys.modules.pop(name, None)
        if sys.modules.get(plain := name.removeprefix(f"{self.root}.")) is module:
            del sys.modules[plain]

    def private(self, name: str) -> str:
        """Give the full name of one of the policy's modules, and any other name as it is."""
        if name.partition(".")[0] in self.tops - {MAIN}:
            return f"{self.root}.{name}"
        return re.sub(rf"^{MAIN}\d*", self.root, name)  # a pickle may be from another run

    def owns(self, name: str) -> bool:
        return self.private(name).partition(".")[0] == self.root

    def import_module(self, name: str, package: str | None = None) -> ModuleType:
        name = self.private(resolve_name(name, package))
        if not self.owns(name):
            return importlib.import_module(name)
        above, _, last = name.rpartition(".")
        parent = self.import_module(above) if "." in above else None
        with self.locks.setdefault(name, threading.RLock()):  # a policy may have threads
            if name not in self.modules:
                self._execute(name, getattr(parent, "__path__", []))
                if parent:
                    setattr(parent, last, self.modules[name])
            return self.modules[name]

    def import_statement(
        self,
        name: str,
        globals: Any = None,
        locals: Any = None,
        fromlist: Sequence[str] | None = (),
        level: int = 0,
    ) -> ModuleType:
        if not (level or self.owns(name)):
            module = builtins.__import__(name, globals, locals, fromlist or ())
            return self.stand_ins.get(getattr(module, "__name__", ""), module)
        module = self.import_module("." * level + name, globals["__package__"] if level else None)
        if not fromlist:
            return self.import_module(name.partition(".")[0])
        for member in getattr(module, "__all__", ()) if "*" in fromlist else fromlist:
            if hasattr(module, "__path__") and not hasattr(module, member):
                try:
                    self.import_module(inner := f"{module.__name__}.{member}")
                except ModuleNotFoundError as error:
                    if error.name != inner:  # otherwise the statement itself says what is missing
                        raise
        return module

    def _execute(self, name: str, folders: Sequence[str]) -> None:
        # What a package imports only by a computed name is not among the sources, but on disk.
        known = name in self.sources
        spec = spec_from_loader(name, self) if known else PathFinder.find_spec(name, folders)
        if spec is None:
            written = name.removeprefix(f"{self.root}.")
            raise ModuleNotFoundError(f"No module named {written!r}", name=name)
        module = self.modules[name] = module_from_spec(spec)
        self._list(name, module)
        vars(module)["__builtins__"] = self.builtins
        try:
            assert spec.loader is not None
            spec.loader.exec_module(module)
        except BaseException:
            self._unlist(name, self.modules.pop(name))
            raise
        self.modules[name] = sys.modules.get(name, module)  # it may have replaced itself
        self._unlist(name, module)
        self._list(name, self.modules[name])

    def get_filename(self, name: str) -> str:
        return self.sources[name][0]

    def get_data(self, path: str) -> bytes:
        return dict(self.sources.values()).get(path, b"")


def _pickle_for(importer: _Importer) -> ModuleType:
    """Make a `pickle` that finds the policy's classes, as in a model that was trained elsewhere."""

    class Unpickler(pickle.Unpickler):
        def find_class(self, module: str, name: str) -> Any:
            if importer.owns(module):
                importer.import_module(module)
            return super().find_class(importer.private(module), name)

    def load(file: Any, **options: Any) -> Any:
        return Unpickler(file, **options).load()

    def loads(data: bytes, /, **options: Any) -> Any:
        return load(io.BytesIO(data), **options)

    return _stand_in(pickle, Unpickler=Unpickler, load=load, loads=loads)


def _stand_in(module: ModuleType, **changes: Any) -> ModuleType:
    """Make a module that is this one, but for the changes."""
    changed = ModuleType(module.__name__)
    vars(changed).update(changes, __getattr__=partial(getattr, module))
    return changed
