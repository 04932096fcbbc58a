"""Build products kept by a hash of their inputs, safely for several processes at once."""

import contextlib
import hashlib
import json
import logging
import os
import shutil
from collections.abc import Callable, Iterator
from pathlib import Path

import platformdirs
from filelock import FileLock

from gridbar.controller.model.errors import ToolError
from gridbar.controller.support.interrupts import interrupts_held

_MANIFEST = "manifest.json"
_log = logging.getLogger(__name__)


def cache_root() -> Path:
    return Path(os.environ.get("GRIDBAR_CACHE") or platformdirs.user_cache_dir("gridbar")).absolute()


def _is_writable(folder: Path) -> bool:
    with contextlib.suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    return os.access(folder, os.W_OK | os.X_OK)


def _unusable(reason: str | None) -> ToolError:
    return ToolError(
        f"cannot build in the cache {cache_root()}: {reason}; make room there, or point GRIDBAR_CACHE at another folder"
    )


def check_cache() -> Path:
    if not _is_writable(cache_root()):
        raise _unusable("it cannot be written to")
    return cache_root()


def webassembly_environment() -> dict[str, str]:
    """Yosys and nextpnr compile themselves once, into the home folder, or if that is read-only into our cache."""
    home = platformdirs.user_cache_path()
    own = [home / "wasmtime", Path(os.environ.get("YOWASP_CACHE_DIR") or home / "YoWASP")]
    if all(map(_is_writable, own)):
        return {}
    if _is_writable(spare := cache_root() / "webassembly"):
        return {"XDG_CACHE_HOME": str(spare), "YOWASP_CACHE_DIR": str(spare / "YoWASP")}
    if any(map(os.path.isdir, own)):
        return {}  # an image that was prepared beforehand needs no writing
    raise _unusable("it cannot be written to")


@contextlib.contextmanager
def webassembly_caches() -> Iterator[None]:
    """That environment for this process, while a library starts Yosys itself."""
    wanted = webassembly_environment()
    before = {name: os.environ[name] for name in wanted if name in os.environ}
    os.environ.update(wanted)
    try:
        yield
    finally:
        for name in wanted:
            del os.environ[name]
        os.environ.update(before)


def _digests(folder: Path) -> dict[str, str]:
    files = sorted(path for path in folder.rglob("*") if path.is_file() and path != folder / _MANIFEST)
    return {str(path.relative_to(folder)): hashlib.sha256(path.read_bytes()).hexdigest() for path in files}


def _is_whole(folder: Path) -> bool:
    try:
        return bool(json.loads((folder / _MANIFEST).read_bytes()) == _digests(folder))
    except (OSError, ValueError):
        return False


def cached(kind: str, inputs: object, build: Callable[[Path], None]) -> Path:
    """The folder that `build` fills, made only if no whole one exists for `inputs` (anything that JSON can hold).

    Callers must not write into the folder afterwards: one whose files have changed is built anew.
    """
    key = hashlib.sha256(json.dumps(inputs, sort_keys=True).encode()).hexdigest()[:24]
    folder = cache_root() / f"{kind}-{key}"
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(folder.with_suffix(".lock")):
            if not _is_whole(folder):
                _rebuild(folder, build)
    except OSError as error:
        raise _unusable(error.strerror) from None
    return folder


def _rebuild(folder: Path, build: Callable[[Path], None]) -> None:
    if folder.exists():
        _log.warning("The cached build %s is damaged; building it again.", folder.name)
        shutil.rmtree(folder)
    try:
        folder.mkdir()
        build(folder)
        (folder / _MANIFEST).write_text(json.dumps(_digests(folder)))
    except BaseException:
        with interrupts_held():
            shutil.rmtree(folder, ignore_errors=True)
        raise
