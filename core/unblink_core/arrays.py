"""ulab on a board and NumPy elsewhere, both in the board's float32."""

import sys

if sys.implementation.name != "micropython":
    import numpy as np

    FLOAT = np.float32
else:
    from ulab import numpy as np  # type: ignore[no-redef]

    FLOAT = np.float  # type: ignore[misc, attr-defined]

Array = np.ndarray


def zeros(*shape: int) -> Array:
    return np.zeros(shape, dtype=FLOAT)


def eye(size: int) -> Array:
    return np.eye(size, dtype=FLOAT)


def array(values: "list | tuple | Array") -> Array:
    return np.array(values, dtype=FLOAT)


def is_finite(values: Array) -> bool:
    # One pass and no temporary array: any NaN or infinity poisons the sum.
    total = np.sum(values)
    return bool(total - total == 0)
