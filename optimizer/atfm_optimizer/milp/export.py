"""The whole model as a file for another solver."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from atfm_optimizer.choices import everything
from atfm_optimizer.milp.model import Model
from atfm_optimizer.problem import Problem


class Names(NamedTuple):
    route: Callable[[int], str]
    event: Callable[[int, int], str]  # from the event and its delay
    limit: Callable[[int], str]


def export(problem: Problem, path: Path, names: Names) -> None:
    """Write MPS or LP, by the path's suffix. Raises ImpossibleError if no plan can exist."""
    import pyomo.environ  # noqa: F401  (registers the writers)

    model = Model(problem, everything(problem), np.ones(len(problem.limits.capacity), dtype=bool))
    naming: dict[str, Callable[..., str]] = {
        "w": lambda index: names.event(*index),
        "flown": names.route,
        "capacity": names.limit,
    }
    labels: dict[int, str] = {}
    used: set[str] = set()

    def label(item: Any) -> str:
        if id(item) not in labels:
            family, index = item.parent_component().local_name, item.index()
            text = family if index is None else f"{family}_{naming.get(family, str)(index)}"
            text = re.sub(r"[^A-Za-z0-9_]", "_", text)[:200]
            labels[id(item)] = text if text not in used else f"{text}_{len(used)}"
            used.add(labels[id(item)])
        return labels[id(item)]

    options: dict[str, Any] = {"labeler": label}
    if path.suffix.lower() == ".mps":
        options["skip_objective_sense"] = True  # not every solver reads that section
    model.pyomo.write(str(path), io_options=options)
