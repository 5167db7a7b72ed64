"""A BrainFlow board as a source."""

import time
from collections.abc import Generator, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from ...errors import BoardError, SettingError
from ..address import Address
from ..clock import now
from ..hosted.channels import OPTIONS, chosen_channels
from ..hosted.samples import Samples
from ..hosted.source import HostedSource
from .catalogue import channels_by_row, find_board, library, parameters_of
from .counter import PackageCounter

_POLL_S = 0.01
_ADVICE = {
    "UNABLE_TO_OPEN_PORT_ERROR": "Check the port, and close other programs that use it.",
    "SER_PORT_ERROR": "Check that the port is the board's.",
    "INVALID_ARGUMENTS_ERROR": "Check its parameters: unblink scan --brainflow lists them.",
    "UNSUPPORTED_BOARD_ERROR": "This build of BrainFlow cannot drive it on this system.",
}
_OTHER_ADVICE = "Switch the board on, bring it near, and close other programs that use it."
# A second BoardShim with the same parameters would end the first one's session when it is freed.
_open_sessions: set[tuple[int, str]] = set()


class BrainFlowSource(HostedSource):
    link = "brainflow"

    def __init__(self, address: Address) -> None:
        self._library = shim = library()
        name, number = find_board(address.name)
        parameters = shim.BrainFlowInputParams()
        query = address.options([*vars(parameters), *OPTIONS])
        _fill(parameters, name, {key: text for key, text in query.items() if key not in OPTIONS})
        has_master = "master_board" in parameters_of(name)[0]
        self._model, described = find_board(query["master_board"]) if has_master else (name, number)
        self._description = description = shim.BoardShim.get_board_descr(described)
        by_row = channels_by_row(description)
        channels = chosen_channels(list(by_row.values()), query)
        self._rows, rate = list(by_row), description.get("sampling_rate", 0)
        which = [query[key] for key in ("serial_number", "mac_address") if key in query]
        title = f"BrainFlow's {name}" + f" of a {self._model}" * has_master
        super().__init__(title, "-".join(["brainflow", name, *which]), rate, channels)
        self.counter_wrap = PackageCounter(self._model, rate).wrap
        self.polarity = -1 if self._model.startswith("cyton") else 1
        self._total = _lines(query["file"]) if name == "playback_file" else None
        if has_master:
            self.silence_advice = "Check that master_board names the board that made them."
        self._session = number, parameters.to_json()
        if self._session in _open_sessions:
            raise BoardError(f"{title} is already open in this program. Close it first.")
        with self._explained():
            self._shim = shim.BoardShim(number, parameters)
            self._shim.prepare_session()
        _open_sessions.add(self._session)

    def _acquire(self) -> Generator[Samples, None, None]:
        counter, received = PackageCounter(self._model, self.rate), 0
        with self._explained():
            self._shim.start_stream()
            try:
                while self._total is None or received < self._total:
                    time.sleep(_POLL_S)
                    table, arrived = self._shim.get_board_data(), now()
                    numbers = table[self._description["package_num_channel"]]
                    codes = table[self._description["marker_channel"]]
                    markers = [(int(at), f"{codes[at]:.15g}", 0.0) for at in np.flatnonzero(codes)]
                    received += len(numbers)
                    counted = counter.count(numbers, arrived)
                    yield Samples(counted, table[self._rows].T, arrived, markers)
            finally:
                with suppress(self._library.BrainFlowError):
                    self._shim.stop_stream()

    def _release(self) -> None:
        with suppress(self._library.BrainFlowError):
            self._shim.release_session()
        del self._shim
        _open_sessions.discard(self._session)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except self._library.BrainFlowError as error:
            code = str(error).partition(":")[0]
            advice = _ADVICE.get(code, _OTHER_ADVICE)
            raise BoardError(f"{self.title} failed with {code}. {advice}") from error


def _fill(parameters: Any, name: str, query: dict[str, str]) -> None:
    if missing := [key for key in parameters_of(name)[0] if not query.get(key)]:
        example = "&".join(f"{key}=..." for key in parameters_of(name)[0])
        raise SettingError(f"{name} needs {missing[0]}. Use 'brainflow://{name}?{example}'.")
    for key, text in query.items():
        value: str | int = find_board(text)[1] if key == "master_board" else text
        if isinstance(getattr(parameters, key), int) and isinstance(value, str):
            if not (text.isdecimal() and int(text) < 1 << 31):
                raise SettingError(f"{key} cannot be {text!r}. Use a whole number.")
            value = int(text)
        setattr(parameters, key, value)


def _lines(path: str) -> int:
    """The playback board does not say when its file has ended."""
    try:
        with open(path, "rb") as file:
            return sum(line.endswith(b"\n") and not line.isspace() for line in file)
    except OSError as error:
        raise BoardError(f"cannot read {path}: {error.strerror}. Check the path.") from error
