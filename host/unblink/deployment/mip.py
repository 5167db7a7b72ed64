"""The list of files for MicroPython's mip: `python -m unblink.deployment.mip > package.json`."""

import json

from unblink_core import __version__

from .bundle import MAIN, PACKAGES, native_file
from .choice import for_any_board


def package_json() -> str:
    """Only from a checkout, as it names the files by their places there."""
    files = [path for top in PACKAGES for path in top.rglob("*.py") if path.name != MAIN]
    files += map(native_file, for_any_board("auto"))
    places = sorted(path.relative_to(PACKAGES[0].parents[1]).as_posix() for path in files)
    urls = ",\n".join(f"    {json.dumps([place.partition('/')[2], place])}" for place in places)
    return f'{{\n  "version": "{__version__}",\n  "urls": [\n{urls}\n  ]\n}}\n'


if __name__ == "__main__":
    print(package_json(), end="")
