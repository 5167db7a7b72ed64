"""BLE without a radio: Bumble's virtual link between a virtual board and a bleak backend."""

import asyncio
import secrets
import threading
from contextlib import suppress

from bleak import BleakError
from bleak.backends.characteristic import BleakGATTCharacteristic
from bleak.backends.client import BaseBleakClient
from bleak.backends.scanner import AdvertisementData, BaseBleakScanner
from bleak.backends.service import BleakGATTService, BleakGATTServiceCollection
from bumble import gatt, hci
from bumble.controller import Controller
from bumble.core import UUID, AdvertisingData, BaseBumbleError
from bumble.device import Device, Peer
from bumble.host import Host
from bumble.link import LocalLink
from bumble.transport.common import AsyncPipeSink

BOARD_ADDRESS, HOST_ADDRESS = "F0:00:00:00:00:01", "F0:00:00:00:00:02"


class Air:
    """Both Bumble devices live on one loop of their own. `overheard` is all that the board sent.

    As in bleak's backends for Windows and BlueZ, the computer keeps a `bond`, encrypts with it on
    connecting, and takes no notice of a request to pair again. If the board has forgotten the
    bond, Linux disconnects. `mtu_first` reports the MTU before the connection, as NimBLE may.
    With an `interval_s`, data crosses only at connection events.
    """

    def __init__(self, virtual, mtu):
        self.mtu, self.in_range, self.overheard = mtu, True, bytearray()
        self.system, self.bond, self.pairings, self.mtu_first = "windows", None, 0, False
        self.interval_s, self._waiting = 0, []
        self._virtual, self._connection, self._advertising = virtual, None, None
        self.loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self.loop.run_forever, daemon=True)
        self._thread.start()
        asyncio.run_coroutine_threadsafe(self._start(), self.loop).result()
        virtual.to_air = lambda news: self.loop.call_soon_threadsafe(
            self._at_next_event, self._news.put_nowait, news
        )

    def close(self):
        self._virtual.to_air = lambda news: None
        self.loop.call_soon_threadsafe(self._worker.cancel)
        asyncio.run_coroutine_threadsafe(asyncio.wait([self._worker]), self.loop).result()
        self.loop.call_soon_threadsafe(self.loop.stop)
        self._thread.join()

    def leave_range(self):
        self.in_range = False
        self.loop.call_soon_threadsafe(self._news.put_nowait, ["disconnect"])

    async def call(self, work):
        """Run a coroutine on the air's loop, from any other."""
        try:
            future = asyncio.run_coroutine_threadsafe(asyncio.wait_for(work, 10), self.loop)
            return await asyncio.wrap_future(future)
        except (BaseBumbleError, TimeoutError) as error:
            raise BleakError(str(error)) from error
        except asyncio.CancelledError as error:
            if asyncio.current_task().cancelling():
                raise
            raise BleakError("disconnected") from error  # Bumble cancels what was under way

    async def _start(self):
        link, devices = LocalLink(), []
        for address in (BOARD_ADDRESS, HOST_ADDRESS):
            controller = Controller(address, link=link)
            host = Host(controller, AsyncPipeSink(controller))
            devices.append(Device(address=hci.Address(address), host=host))
            await devices[-1].power_on()
        self._board, self.central = devices
        self._board.on("connection", self._on_connection)
        self._news, self._tx = asyncio.Queue(), None
        self._worker = asyncio.create_task(self._work())

    def _at_next_event(self, action, news):
        def event():
            while self._waiting:
                self._waiting.pop(0)()

        self._waiting.append(lambda: action(news))
        if not self.interval_s:
            event()
        elif len(self._waiting) == 1:
            self.loop.call_later(-self.loop.time() % self.interval_s, event)

    def _tell(self, *what):
        self._at_next_event(self._virtual.from_air.append, list(what))

    def _on_connection(self, connection):
        def gone(_reason):
            self._connection = None
            self._tell("disconnect")

        def paired():
            self.bond, self.pairings = secrets.token_hex(16), self.pairings + 1
            self._tell("paired", self.bond)

        self._connection = connection
        connection.on("disconnection", gone)
        connection.on("connection_encryption_change", paired)
        if self.mtu_first:
            self._tell("mtu", min(self.mtu, self._board.gatt_server.max_mtu))
        else:
            connection.on(
                "connection_att_mtu_update", lambda: self._tell("mtu", connection.att_mtu)
            )
        self._tell("connect")
        if self.bond:
            self._tell("encrypt", self.bond)

    async def _work(self):
        while True:
            what, *details = await self._news.get()
            with suppress(BaseBumbleError):
                await getattr(self, f"_{what}")(*details)

    async def _serve(self, uuid, characteristics, mtu):
        if self._tx:
            return
        value = gatt.CharacteristicValue(write=lambda _, data: self._tell("write", data.hex()))
        self._tx, rx = (
            gatt.Characteristic(
                UUID.from_bytes(bytes.fromhex(each)),
                gatt.Characteristic.Properties(flags),
                gatt.Characteristic.WRITEABLE,
                value,
            )
            for each, flags in characteristics
        )
        self._board.gatt_server.max_mtu = mtu
        self._board.add_service(gatt.Service(UUID.from_bytes(bytes.fromhex(uuid)), [self._tx, rx]))

    async def _advertise(self, data, response):
        # The virtual link has no scan requests, so the response travels apart from it.
        self.scan_response = AdvertisingData.from_bytes(bytes.fromhex(response))
        await self._board.start_advertising(
            advertising_data=bytes.fromhex(data),
            advertising_interval_min=20,
            advertising_interval_max=20,
        )

    async def _notify(self, data):
        if self._connection and self.in_range:
            self.overheard += bytes.fromhex(data)
            await self._board.notify_subscriber(self._connection, self._tx, bytes.fromhex(data))

    async def _pair(self):
        pass  # only macOS acts on a peripheral's request; this central pairs when it is told to

    async def _encryption(self, succeeded):
        if not succeeded and self.system == "linux":
            await self._disconnect()

    async def _disconnect(self):
        if self._connection:
            await self._connection.disconnect()

    async def _off(self):
        await self._disconnect()
        await self._board.stop_advertising()


class Scanner(BaseBleakScanner):
    air = None

    def __init__(self, detection_callback, service_uuids, *_, **__):
        super().__init__(detection_callback, service_uuids)

    async def start(self):
        loop, self.seen_devices = asyncio.get_running_loop(), {}
        self._listener = lambda heard: loop.call_soon_threadsafe(self._on_heard, heard)
        self.air.central.on("advertisement", self._listener)
        await self.air.call(self.air.central.start_scanning(active=False))

    async def stop(self):
        self.air.central.remove_listener("advertisement", self._listener)
        await self.air.call(self.air.central.stop_scanning())

    def _on_heard(self, heard):
        found = heard.data.get(AdvertisingData.COMPLETE_LIST_OF_128_BIT_SERVICE_CLASS_UUIDS) or []
        uuids = [str(uuid).lower() for uuid in found]
        if self.air.in_range and self.is_allowed_uuid(uuids):
            name = self.air.scan_response.get(AdvertisingData.COMPLETE_LOCAL_NAME)
            seen = AdvertisementData(name, {}, {}, uuids, None, heard.rssi, ())
            device = self.create_or_update_device(BOARD_ADDRESS, BOARD_ADDRESS, name, None, seen)
            self.call_detection_callbacks(device, seen)


class Client(BaseBleakClient):
    air = None
    _connection = None

    @property
    def is_connected(self):
        return self._connection is not None

    @property
    def mtu_size(self):
        return self._peer.connection.att_mtu

    async def connect(self, pair, **_):
        await self.air.call(self._connect())

    async def _connect(self):
        self._connection = await self.air.central.connect(hci.Address(self.address))
        self._connection.on("disconnection", lambda _: setattr(self, "_connection", None))
        self._peer, self.services = Peer(self._connection), BleakGATTServiceCollection()
        if self.air.mtu > 23:
            await self._peer.request_mtu(self.air.mtu)
        for proxy in await self._peer.discover_services():
            if len(proxy.uuid.to_bytes()) == 16:
                service = BleakGATTService(proxy, proxy.handle, str(proxy.uuid).lower())
                self.services.add_service(service)
                for each in await proxy.discover_characteristics():
                    described = (
                        each.handle,
                        str(each.uuid).lower(),
                        ["notify", "write-without-response"],
                    )
                    self.services.add_characteristic(
                        BleakGATTCharacteristic(
                            each, *described, lambda: self.mtu_size - 3, service
                        )
                    )

    async def disconnect(self):
        if self._connection:
            await self.air.call(self._connection.disconnect())

    async def pair(self, *_, **__):
        if not self.air.bond:
            await self.air.call(self._connection.pair())

    async def unpair(self):
        self.air.bond = None
        await self.disconnect()

    async def write_gatt_char(self, characteristic, data, response):
        await self.air.call(characteristic.obj.write_value(bytes(data), response))

    async def start_notify(self, characteristic, callback, **_):
        await self.air.call(characteristic.obj.subscribe(callback))

    async def _unused(self, *_, **__):
        raise NotImplementedError

    read_gatt_char = read_gatt_descriptor = write_gatt_descriptor = stop_notify = _unused
