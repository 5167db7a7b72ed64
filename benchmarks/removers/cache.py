"""The peers' figures, kept until their versions, their data or the code that runs them changes."""

import hashlib
import json
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any

from platformdirs import user_cache_path

from unblink.files import write_text

from . import peers, suites


def versions() -> str:
    return ", ".join(f"{name} {version(name)}" for name in ("unblink", *peers.PACKAGES, "numpy"))


def remembered(key: bytes, measure: Callable[[], Any], fresh: bool) -> Any:
    digest = hashlib.sha256(versions().encode() + key)
    for source in (peers.__file__, suites.SHARED / "score.py", suites.SHARED / "suite.py"):
        digest.update(Path(source).read_bytes())
    path = user_cache_path("unblink") / "peers-v1" / f"{digest.hexdigest()}.json"
    if fresh or not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        write_text(path, json.dumps(measure()))
    return json.loads(path.read_text())
