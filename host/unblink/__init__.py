"""Remove eye artifacts from EEG, on a board or on this computer.

The names in `__all__` are the public interface. Data is (samples, channels) in microvolts.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from unblink_core import __version__

from .errors import BoardError, RecordingError, SettingError, UnblinkError

if TYPE_CHECKING:
    from .blocks import Block, Event, Flag
    from .cleaner import Cleaner
    from .live.client import Board
    from .live.recorder import Recorder
    from .offline import clean

# Loaded on first use, so that `unblink --help` does not wait for NumPy.
_HOMES = {
    "Block": ".blocks",
    "Board": ".live.client",
    "Cleaner": ".cleaner",
    "Event": ".blocks",
    "Flag": ".blocks",
    "Recorder": ".live.recorder",
    "clean": ".offline",
}

__all__ = [
    "Block",
    "Board",
    "BoardError",
    "Cleaner",
    "Event",
    "Flag",
    "Recorder",
    "RecordingError",
    "SettingError",
    "UnblinkError",
    "__version__",
    "clean",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'unblink' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return list(__all__)
