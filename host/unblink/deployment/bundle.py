"""The files that a board needs, compiled with mpy-cross."""

import pkgutil
import runpy
import subprocess
import tempfile
from pathlib import Path

import unblink_core
import unblink_device
from unblink_device import boards

from ..errors import SettingError, UnblinkError, require

PACKAGES = (Path(unblink_core.__file__).parent, Path(unblink_device.__file__).parent)
MAIN = "main.py"


def board_names() -> list[str]:
    return sorted(module.name for module in pkgutil.iter_modules(boards.__path__))


def board_file(name: str) -> Path:
    """The file of a built-in profile, or the user's own."""
    if name in board_names():
        return Path(boards.__path__[0], f"{name}.py")
    if not (name.endswith(".py") and Path(name).is_file()):
        raise SettingError(
            f"there is no board {name}. Use {', '.join(board_names())}, or your own .py file."
        )
    return Path(name)


def load_board(path: Path) -> boards.BoardProfile:
    """Runs the file, as the board will."""
    try:
        board = runpy.run_path(str(path)).get("BOARD")
    except Exception as error:  # the user's file may fail in any way
        raise SettingError(
            f"{path} fails: {error!r}. Compare it with hardware/README.md."
        ) from error
    if not isinstance(board, boards.BoardProfile):
        raise SettingError(f"{path} defines no board. It needs BOARD = BoardProfile(...).")
    return board


def compiled(board: Path) -> dict[str, bytes]:
    """Each file's contents by its path on the board. MAIN comes last."""
    sources = {"unblink_board.py": board}
    for package in PACKAGES:
        for source in sorted(package.rglob("*.py")):
            unused = source.parent.name == "boards" and source.name != "__init__.py"
            if source.name != MAIN and not unused:
                sources[source.relative_to(package.parent).as_posix()] = source
    files = {f"lib/{name[:-3]}.mpy": compile_file(source, name) for name, source in sources.items()}
    # A wheel keeps it inside the package, a checkout beside it.
    main = next(path for path in (PACKAGES[1] / MAIN, PACKAGES[1].parent / MAIN) if path.exists())
    return files | {MAIN: main.read_bytes()}


def native_file(module: str) -> Path:
    return PACKAGES[0] / "kernels" / f"{module}.mpy"


def with_native(files: dict[str, bytes], modules: list[str]) -> dict[str, bytes]:
    """`files`, after those of the native kernels."""
    folder = "lib/unblink_core/kernels"
    return {f"{folder}/{name}.mpy": native_file(name).read_bytes() for name in modules} | files


def compile_file(source: Path, name: str) -> bytes:
    mpy_cross = require("mpy_cross", "deploy", "deploying")
    with tempfile.TemporaryDirectory() as folder:
        target = Path(folder, "out.mpy")
        arguments = ("-s", name, "-o", str(target), str(source.resolve()))
        process = mpy_cross.run(*arguments, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        printed = " ".join(process.communicate()[0].decode(errors="replace").split())
        if process.returncode:
            raise UnblinkError(f"mpy-cross cannot compile {source}: {printed}. Correct the file.")
        return target.read_bytes()
