"""The exception family, and the one way to ask for an optional package."""

from importlib import import_module
from types import ModuleType

from unblink_core.errors import SettingError, UnblinkError

__all__ = ["BoardError", "RecordingError", "SettingError", "UnblinkError", "require"]


class BoardError(UnblinkError):
    """A board that cannot be reached, went away, or could not do what was asked."""


class RecordingError(UnblinkError):
    """A file that cannot be read or written, or data that will not do."""


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional module, or say which extra brings it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise UnblinkError(
            f"{purpose} needs {error.name or module}. Install unblink with its '{extra}' extra: "
            f"pip install '.[{extra}]' in a clone."
        ) from error
