"""A binary heap of whole numbers in an array, whose first item is its size."""

from atfm_sim.arrays import Ints


def push(heap: Ints, item: int) -> None:
    heap[0] += 1
    place = heap[0]
    while place > 1 and heap[place // 2] > item:
        heap[place] = heap[place // 2]
        place //= 2
    heap[place] = item


def pop(heap: Ints) -> int:
    """Remove the least item, and return it."""
    least, item = heap[1], heap[heap[0]]
    heap[0] -= 1
    place, size = 1, heap[0]
    while 2 * place <= size:
        child = 2 * place
        if child < size and heap[child + 1] < heap[child]:
            child += 1
        if heap[child] >= item:
            break
        heap[place], place = heap[child], child
    heap[place] = item
    return least
