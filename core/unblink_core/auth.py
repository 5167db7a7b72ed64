"""The proofs that a BLE central and a board exchange to show that they hold the same key."""

from binascii import hexlify, unhexlify
from hashlib import sha256

NUS_SERVICE = "6e400001-b5a3-f393-e0a9-e50e24dcca9e"
NUS_RX = "6e400002-b5a3-f393-e0a9-e50e24dcca9e"  # the host writes here
NUS_TX = "6e400003-b5a3-f393-e0a9-e50e24dcca9e"  # the board notifies here


def proof(key: str, role: str, board_nonce: str, host_nonce: str) -> str:
    """HMAC-SHA256, which stock MicroPython lacks. Key and result are hexadecimal."""
    padded = (unhexlify(key) + bytes(64))[:64]
    message = ":".join(("unblink", role, board_nonce, host_nonce)).encode()
    inner = sha256(bytes([byte ^ 0x36 for byte in padded]) + message).digest()
    return hexlify(sha256(bytes([byte ^ 0x5C for byte in padded]) + inner).digest()).decode()


def matches(given: object, expected: str) -> bool:
    """Compare digests, so that the time taken tells nothing about the proof."""
    return (
        isinstance(given, str)
        and sha256(given.encode()).digest() == sha256(expected.encode()).digest()
    )
