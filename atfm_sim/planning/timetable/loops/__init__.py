"""The timetable's inner loops. They run compiled or as plain Python, so they keep to numbers and
flat arrays, and allocate nothing.
"""

from typing import TypeVar

T = TypeVar("T")


def shared(arrays: T) -> T:
    """Return the named tuple, or in compiled code a pointer to it, which is quicker to hand on."""
    return arrays
