"""Keeps the free part of a small heap in one piece."""

import gc

_GARBAGE_BYTES = 2_000
_ROOMY_BYTES = 200_000


class Packing:
    """Collects often while it lasts, so that what is built meanwhile lies close together.

    A roomy heap is left alone: it has no need, and a collection of it may take 100 ms.
    """

    def __enter__(self) -> None:
        gc.collect()
        self._usual = None
        if hasattr(gc, "threshold") and gc.mem_free() < _ROOMY_BYTES:  # type: ignore[attr-defined]
            self._usual = gc.threshold()
            gc.threshold(_GARBAGE_BYTES)

    def __exit__(self, *_error: object) -> None:
        if self._usual is not None:
            gc.threshold(self._usual)  # type: ignore[attr-defined]
