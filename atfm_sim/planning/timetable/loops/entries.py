"""The entries that each sector still has room for, where they are counted and not spaced."""

from typing import NamedTuple

from atfm_sim.arrays import Ints


class Entries(NamedTuple):
    """The entries that are left.

    A sector has a cell for each period, and a block of cells shares the room of its first.
    """

    period: int
    periods: int  # there is no limit after these
    first_cell: Ints  # by resource; -1 if its entries are not counted
    block: Ints  # by cell
    room: Ints


def block_at(entries: Entries, sector: int, second: int) -> int:
    """Return the block in which an entry counts, or -1."""
    if entries.first_cell[sector] < 0 or second // entries.period >= entries.periods:
        return -1
    return entries.block[entries.first_cell[sector] + second // entries.period]


def count_entry(entries: Entries, sector: int, second: int, by: int) -> None:
    block = block_at(entries, sector, second)
    if block >= 0:
        entries.room[block] -= by


def first_uncounted(entries: Entries, sector: int, second: int, own_block: int, own: int) -> int:
    """Return the first second from this one on whose block has room for an entry.

    A flight that has been there before has its `own` entries in `own_block`, not yet counted.
    """
    while True:
        block = block_at(entries, sector, second)
        if block < 0 or entries.room[block] > own * (block == own_block):
            return second
        second = (second // entries.period + 1) * entries.period
