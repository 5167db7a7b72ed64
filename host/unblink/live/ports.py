"""From the text of a port to its source."""

import os
import warnings
from collections.abc import Callable
from contextlib import ExitStack
from urllib.parse import unquote
from urllib.request import url2pathname

from ..errors import BoardError
from .address import Address, nearest
from .firmware.source import FirmwareSource
from .probe import identify
from .source import Source
from .transport import SerialTransport


def split_port(port: str) -> Address:
    scheme, separator, rest = port.partition("://")
    if port == "virtual":
        return Address(port, "", {})
    if not separator or scheme.lower() not in _SCHEMES:
        return Address("", port, {})
    scheme = scheme.lower()
    name, mark, query = rest.rpartition("?")
    if not mark or "=" not in query or (scheme == "file" and os.path.exists(rest)):
        name, query = rest, ""
    if scheme == "file" and not os.path.exists(name) and os.path.exists(url2pathname(name)):
        name = url2pathname(name)  # as a browser or Path.as_uri writes it
    pairs = (pair.partition("=") for pair in query.split("&") if pair)
    return Address(scheme, name, {key: unquote(value) for key, _, value in pairs})


def connect(port: str, cleanup: ExitStack) -> Source:
    """`cleanup` is given what must be closed after the source."""
    address = split_port(port)
    scheme, separator, _ = port.partition("://")
    if address.scheme:
        return _SCHEMES[address.scheme](address, cleanup)
    if separator and scheme.lower() not in _PYSERIAL_SCHEMES:
        raise BoardError(f"there is no kind of port {scheme}://. Use {nearest(scheme, _SCHEMES)}.")
    transport = SerialTransport(port)
    cleanup.callback(transport.close)
    return identify(transport)


# Each imports its source only when it is used, as most need an extra.


def _virtual(address: Address, cleanup: ExitStack) -> Source:
    from ..virtual.board import VirtualBoard

    virtual = cleanup.enter_context(VirtualBoard())
    if virtual.fallback:
        warnings.warn(virtual.fallback, stacklevel=4)
    return connect(virtual.port, cleanup)


def _ble(address: Address, cleanup: ExitStack) -> Source:
    from .firmware.wireless import WirelessSession

    session = WirelessSession(address.name)
    cleanup.callback(session.close)
    return FirmwareSource(session)


def _brainflow(address: Address, cleanup: ExitStack) -> Source:
    from .brainflow.source import BrainFlowSource

    return BrainFlowSource(address)


def _lsl(address: Address, cleanup: ExitStack) -> Source:
    from .lsl.source import LslSource

    return LslSource(address)


def _file(address: Address, cleanup: ExitStack) -> Source:
    from .replay import ReplaySource

    return ReplaySource(address)


_SCHEMES: dict[str, Callable[[Address, ExitStack], Source]] = {
    "ble": _ble,
    "brainflow": _brainflow,
    "lsl": _lsl,
    "file": _file,
    "virtual": _virtual,
}
_PYSERIAL_SCHEMES = ("socket", "rfc2217", "hwgrep", "spy", "alt", "loop", "cp2110")
