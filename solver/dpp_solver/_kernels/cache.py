"""Where compiled kernels are kept, and carrying on when that place is damaged or full."""

import hashlib
import os
from contextlib import suppress
from functools import cache
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from typing import Any


@cache
def cache_folder(package: str = "dpp_solver") -> Path:
    """Where a package's compiled kernels are kept.

    Numba notices a change only in the file of the function called from Python, so the folder is
    named after the text of each part of the package that holds a kernel, with its constants.
    """
    top = Path(str(import_module(package).__file__)).parent
    digest = hashlib.sha256(f"{top} {version('numba')}".encode() + _text(Path(__file__).parent))
    for part in sorted(top.iterdir()):
        if b"@kernel" in (text := _text(part)):
            digest.update(text)
    root = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME") or "~/.cache"
    # Unlike `Path.expanduser`, this does not fail for a user who has no home.
    return Path(os.path.expanduser(root), "dpp-env", digest.hexdigest()[:16])  # noqa: PTH111


def is_writable(folder: Path) -> bool:
    """Whether kernels can be kept in a folder, which is made if need be."""
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    return folder.is_dir() and os.access(folder, os.W_OK)


def _text(part: Path) -> bytes:
    sources = [part] if part.suffix == ".py" else sorted(part.rglob("*.py"))
    return b"".join(source.read_bytes() for source in sources)


def forgive_faults(store: Any) -> None:
    """Make a dispatcher's cache treat what it cannot read as absent, and skip what it cannot write.

    Machine code is stored with a checksum: a damaged file may still unpickle, and crash when run.
    """
    load, save = store.load_overload, store.save_overload
    pack, unpack = store._impl.reduce, store._impl.rebuild

    def load_overload(*arguments: Any) -> Any:
        try:
            return load(*arguments)
        except Exception:  # Damaged pickles raise errors of every kind.
            with suppress(OSError):
                store.flush()
            return None

    def save_overload(*arguments: Any) -> None:
        with suppress(Exception):
            save(*arguments)

    def reduce(result: Any) -> tuple[bytes, bytes]:
        data = import_module("numba.core.serialize").dumps(pack(result))
        return hashlib.sha256(data).digest(), data

    def rebuild(context: Any, stored: tuple[bytes, bytes]) -> Any:
        if hashlib.sha256(stored[1]).digest() != stored[0]:
            raise ValueError("the checksum of a cached kernel is wrong")
        return unpack(context, import_module("pickle").loads(stored[1]))

    store.load_overload, store.save_overload = load_overload, save_overload
    store._impl.reduce, store._impl.rebuild = reduce, rebuild
