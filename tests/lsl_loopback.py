"""Import this before pylsl: it keeps all LSL traffic of this process and its children on 127.0.0.1.

By default liblsl multicasts and broadcasts its queries to the local network.
"""

import atexit
import os
import sys
import tempfile
from pathlib import Path

if "pylsl" in sys.modules:
    raise RuntimeError("import lsl_loopback before pylsl, which reads its configuration once")

_folder = tempfile.TemporaryDirectory(prefix="unblink-lsl-")
atexit.register(_folder.cleanup)
CONFIG = Path(_folder.name, "lsl_api.cfg")
# The session keeps test processes that run at the same time from finding each other's streams.
CONFIG.write_text(f"""\
[ports]
IPv6 = disable

[multicast]
ResolveScope = machine
ListenAddress = 127.0.0.1
Interfaces = {{127.0.0.1}}
MachineAddresses = {{127.0.0.1}}
AddressesOverride = {{127.0.0.1}}
TTLOverride = 0

[lab]
KnownPeers = {{127.0.0.1}}
SessionID = unblink-test-{os.getpid()}

[log]
level = -2
""")
os.environ["LSLAPICFG"] = str(CONFIG)
