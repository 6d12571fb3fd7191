"""A user's own policy, in a form that can be sent to a worker and told from a changed one.

`FILE.py:NAME` is carried as source, with the modules beside it that it imports.
"""

import ast
import hashlib
import inspect
import pickle
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from atfm_sim.errors import InputError, nearest, some
from atfm_sim.planning.policies.own.importer import MAIN, Importer, free_name
from atfm_sim.plans.state import Policy, State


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

        importer = Importer(self.sources, free_name(call))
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
