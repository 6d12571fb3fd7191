"""Import the modules of a policy file, apart from those of the program and of other runs."""

import builtins
import importlib
import io
import itertools
import pickle
import re
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from importlib.abc import SourceLoader
from importlib.machinery import PathFinder
from importlib.util import module_from_spec, resolve_name, spec_from_loader
from types import ModuleType
from typing import Any
from weakref import WeakValueDictionary

from atfm_sim.plans.state import Policy

MAIN = "_atfm_policy"  # the file's own module, so that its name can hide no other


_NAMED: WeakValueDictionary[str, Policy] = WeakValueDictionary()
_NAMING = threading.Lock()


def free_name(policy: Policy) -> str:
    """Reserve a module's name for as long as the policy lives.

    It is the first that is free, as what a policy caches on disk may have the name in it.
    """
    names = itertools.chain([MAIN], (f"{MAIN}{n}" for n in itertools.count(2)))
    with _NAMING:
        return next(name for name in names if _NAMED.setdefault(name, policy) is policy)


class Importer(SourceLoader):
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


def _pickle_for(importer: Importer) -> ModuleType:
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
