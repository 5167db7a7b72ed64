"""ulab on a board and NumPy elsewhere, both in the board's float32.

What outlives a block is copied into arrays made at the start, with `put` or `rotate`. Keeping new
arrays instead would scatter them over a board's heap, until no large one fits between them.
"""

import sys

if sys.implementation.name != "micropython":
    import numpy as np

    FLOAT = np.float32
    put = np.copyto
else:
    from ulab import numpy as np  # type: ignore[no-redef]

    FLOAT = np.float  # type: ignore[misc, attr-defined]

    def put(target: np.ndarray, source: np.ndarray) -> None:  # type: ignore[misc]
        """Copy finite values. ulab adds in place three times faster than it assigns."""
        target -= target
        target += source


Array = np.ndarray


def zeros(*shape: int) -> Array:
    return np.zeros(shape, dtype=FLOAT)


def eye(size: int) -> Array:
    return np.eye(size, dtype=FLOAT)


def array(values: "list | tuple | Array") -> Array:
    return np.array(values, dtype=FLOAT)


def history(count: int, *shape: int) -> list:
    return [zeros(*shape) for _ in range(count)]


def rotate(past: list, newest: Array) -> Array:
    """Add `newest` to a `history`, in place of the oldest. Returns what is now the oldest."""
    slot = past.pop(0)
    put(slot, newest)
    past.append(slot)
    return past[0]


def is_finite(values: Array) -> bool:
    # One pass and no temporary array: any NaN or infinity poisons the sum.
    total = np.sum(values)
    return bool(total - total == 0)
