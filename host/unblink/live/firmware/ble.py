"""The BLE transport: bleak on a thread of its own, so that callers see no asyncio."""

import asyncio
import queue
import threading
from collections.abc import Coroutine
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any, TypeVar

from unblink_core.auth import NUS_RX, NUS_SERVICE, NUS_TX

from ...errors import BoardError, require
from ..transport import READ_TIMEOUT_S, LinkLost

# For bleak's `backend=`. None is the operating system's own.
CLIENT_BACKEND: type | None = None
SCANNER_BACKEND: type | None = None

_CONNECT_TIMEOUT_S = 15
_T = TypeVar("_T")


def _no_adapter(error: Exception) -> BoardError:
    said = (
        "no Bluetooth service answers" if isinstance(error, OSError) else next(iter(error.args), "")
    )
    reason = str(said or type(error).__name__).rstrip(".")
    return BoardError(f"Bluetooth is not available ({reason}). Switch it on, or use USB.")


def scan(seconds: float) -> list[tuple[str, int]]:
    """(name, signal in dBm) of each device that offers the Nordic UART service."""
    bleak = require("bleak", "ble", "BLE")
    options = {"return_adv": True, "service_uuids": [NUS_SERVICE], "backend": SCANNER_BACKEND}
    try:
        found = asyncio.run(bleak.BleakScanner.discover(seconds, **options))
    except (bleak.BleakError, OSError) as error:
        raise _no_adapter(error) from error
    return sorted((seen.local_name, seen.rssi) for _, seen in found.values() if seen.local_name)


class BleTransport:
    """`read` and `write` raise LinkLost from a disconnection until `connect` succeeds again."""

    def __init__(self, board_name: str) -> None:
        self._bleak = require("bleak", "ble", "BLE")
        self.name = f"ble://{board_name}"
        self._board_name = board_name.lower()
        self._client: Any = None
        self._arrived: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._loop = asyncio.new_event_loop()
        self._writing = threading.Lock()
        self._thread = threading.Thread(target=self._loop.run_forever, name="BLE", daemon=True)
        self._thread.start()

    def connect(self, search_s: float) -> None:
        self._call(self._connect(search_s))

    def pair(self) -> bool:
        """False on macOS, which pairs by itself when the board asks."""
        try:
            self._call(self._client.pair())
        except NotImplementedError:
            return False
        return True

    def unpair(self) -> bool:
        """Make this computer forget the board that was last found. Returns whether it did."""
        try:
            if self._client:
                self._call(self._client.unpair())
        except (NotImplementedError, LinkLost):
            return False
        return bool(self._client)

    def read(self) -> bytes:
        try:
            return self._arrived.get(timeout=READ_TIMEOUT_S)
        except queue.Empty:
            if not (self._client and self._client.is_connected):
                raise self._lost() from None
            return b""

    def write(self, data: bytes) -> None:
        with self._writing:  # the pieces of two frames must not mix
            self._call(self._write(data))

    def close(self) -> None:
        if self._thread.is_alive():
            with suppress(LinkLost):
                self._call(self._shut_down())
            self._loop.call_soon_threadsafe(self._loop.stop)
            self._thread.join()
            self._loop.close()

    def _call(self, work: Coroutine[Any, Any, _T]) -> _T:
        if self._loop.is_closed():
            work.close()
            raise self._lost()
        try:
            return asyncio.run_coroutine_threadsafe(work, self._loop).result(3 * _CONNECT_TIMEOUT_S)
        except (self._bleak.BleakError, OSError, EOFError, CancelledError) as error:
            raise self._lost() from error

    def _lost(self) -> LinkLost:
        return LinkLost(f"lost the connection to {self.name}. Check its battery and range.")

    async def _connect(self, search_s: float) -> None:
        await self._disconnect()
        try:
            device = await self._bleak.BleakScanner.find_device_by_filter(
                lambda _, seen: (seen.local_name or "").lower() == self._board_name,
                search_s,
                service_uuids=[NUS_SERVICE],
                backend=SCANNER_BACKEND,
            )
        except (self._bleak.BleakError, OSError) as error:
            raise _no_adapter(error) from error
        if device is None:
            raise LinkLost(
                f"{self.name} was not found. Switch it on, disconnect other computers from it, "
                "and look for it with unblink scan."
            )
        arrived = self._arrived = queue.SimpleQueue[bytes]()
        self._client = self._bleak.BleakClient(
            device, timeout=_CONNECT_TIMEOUT_S, backend=CLIENT_BACKEND
        )
        await self._client.connect()
        await self._client.start_notify(NUS_TX, lambda _, data: arrived.put(bytes(data)))

    async def _write(self, data: bytes) -> None:
        client = self._client
        if not (client and client.is_connected):
            raise self._lost()
        characteristic = client.services.get_characteristic(NUS_RX)
        size = characteristic.max_write_without_response_size
        for at in range(0, len(data), size):
            await client.write_gatt_char(characteristic, data[at : at + size], response=False)

    async def _disconnect(self) -> None:
        client, self._client = self._client, None
        if client and client.is_connected:
            await client.disconnect()

    async def _shut_down(self) -> None:
        others = asyncio.all_tasks() - {asyncio.current_task()}
        for task in others:
            task.cancel()
        await asyncio.gather(*others, return_exceptions=True)
        await self._disconnect()
