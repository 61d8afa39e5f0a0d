"""An output folder that gets all of a result or none of it."""

import itertools
import os
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from blockadmm.io.summary import SUMMARY

_PARTIAL = ".partial-"
# The files that only some commands or formats write.
_RESULTS = (
    *("background.png", "foreground.mp4", "masks", "events.csv"),
    *("low_rank.*", "sparse.*", "outliers.csv", "completed.*", "filled.csv"),
    *("flows.csv", "pairs.csv", "routes.csv"),
)

#: Given a folder, and whether a file of some name is to arrive in it: the files that leave it.
Replaceable = Callable[[Path, Callable[[str], bool]], list[Path]]


def require_room(folder: Path, names: Sequence[str], kept: Sequence[Path], *, force: bool) -> None:
    """Refuse, before any work is done, to replace what is there; and `kept` even with force."""
    for path, name in itertools.product(kept, names):
        if _real(path).is_relative_to(_real(folder / name)):
            raise ValueError(f"the result would replace its own input, {path}: change --out")
    if folder.is_dir() and _real(folder) in map(_real, kept):
        raise ValueError(f"the result would become part of its own input, {folder}: change --out")
    _require_writable(folder, "--out must be a folder")
    # A run that was killed while it moved its files in has left no result worth keeping.
    unfinished = not (folder / SUMMARY).exists() and any(folder.glob(f"{_PARTIAL}*/new/{SUMMARY}"))
    if not (force or unfinished) and (
        taken := [name for name in names if (folder / name).exists()]
    ):
        raise FileExistsError(
            f"{folder} already holds {', '.join(taken)}. Add --force to replace, or change --out."
        )


def require_checkpoint(path: Path, folder: Path, inputs: Sequence[Path]) -> None:
    """Refuse a place where no checkpoint can be kept, before the work that it is to save."""
    if _real(path) in map(_real, inputs):
        raise ValueError(f"--checkpoint names the input, {path}: name a new file")
    if _real(folder).is_relative_to(_real(path)) or (path.exists() and not path.is_file()):
        raise ValueError(f"--checkpoint must name a file, which {path} is not")
    _require_writable(path.parent, "--checkpoint must be in a folder")


def strays(folder: Path, names: Sequence[str]) -> list[str]:
    """What an earlier result seems to have left in `folder`, that these names do not replace."""
    if not (folder / SUMMARY).is_file():
        return []
    found = {path.name for pattern in _RESULTS for path in folder.glob(pattern)}
    return sorted(found - set(names))


def summaries(folder: Path) -> list[Path]:
    """Where the summary of the result in `folder` may be, also after a run was killed in a move."""
    return [folder / SUMMARY, *folder.glob(f"{_PARTIAL}*/old/{SUMMARY}")]


def _real(path: Path) -> Path:
    """`Path.resolve` raises a RuntimeError on a loop of links."""
    return Path(os.path.realpath(path))


def _require_writable(folder: Path, rule: str) -> None:
    existing = next(path for path in (folder, *_real(folder).parents) if os.path.lexists(path))
    if not existing.is_dir():
        raise NotADirectoryError(f"{rule}, but {existing} is a file")
    try:
        tempfile.TemporaryFile(dir=existing).close()
    except OSError as error:
        raise OSError(f"{rule} that can be written to, not {existing} ({error.strerror})") from None


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Hold the folder for one run. The system lets go of it however that run ends."""
    _require_writable(folder, "--out must be a folder")
    with ExitStack() as held:
        created = [path for path in (folder, *folder.parents) if not path.exists()]
        folder.mkdir(parents=True, exist_ok=True)
        try:
            if sys.platform != "win32":
                import fcntl

                held.callback(os.close, handle := os.open(folder, os.O_RDONLY))
                fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            message = f"another run is writing to {folder}. Wait for it, or change --out."
            raise FileExistsError(message) from None
        except OSError:
            # Some network file systems lock no folders. `mark_of` still tells.
            pass
        held.callback(_remove_if_empty, created)
        yield


def mark_of(folder: Path) -> tuple[int, int] | None:
    """What changes whenever a result arrives in the folder."""
    with suppress(OSError):
        found = (folder / SUMMARY).stat()
        return found.st_ino, found.st_mtime_ns
    return None


def _remove_if_empty(folders: list[Path]) -> None:
    for path in folders:
        with suppress(OSError):
            path.rmdir()


@contextmanager
def staged(folder: Path, shared: Mapping[str, Replaceable] | None = None) -> Iterator[Path]:
    """A hidden folder to write into, whose entries move into `folder` if no error occurs.

    The summary leaves first and arrives last, so it marks a whole result. An entry replaces the
    one of its name whole, except for the `shared` folders, which may hold the user's files too.
    """
    created = [path for path in (folder, *folder.parents) if not path.exists()]
    folder.mkdir(parents=True, exist_ok=True)
    scratch = Path(tempfile.mkdtemp(prefix=_PARTIAL, dir=folder))
    try:
        new, old = scratch / "new", scratch / "old"
        new.mkdir()
        old.mkdir()
        yield new
        leaving: list[tuple[Path, Path]] = []
        arriving: list[tuple[Path, Path]] = []
        for entry in sorted(new.iterdir(), key=lambda path: path.name == SUMMARY):
            going, coming = _exchange(entry, folder / entry.name, (shared or {}).get(entry.name))
            leaving += [(path, old / path.relative_to(folder)) for path in going]
            arriving += [(path, folder / path.relative_to(new)) for path in coming]
        for parent in {target.parent for _, target in leaving}:
            parent.mkdir(exist_ok=True)
        _move_all(leaving[::-1] + arriving)
        for leftover in folder.glob(f"{_PARTIAL}{'?' * 8}"):
            shutil.rmtree(leftover, ignore_errors=True)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
        _remove_if_empty(created)


def _exchange(
    entry: Path, target: Path, replaceable: Replaceable | None
) -> tuple[list[Path], list[Path]]:
    """What leaves and what arrives, for `entry` to take the place of `target`."""
    if replaceable:
        files = list(entry.iterdir())
        going = replaceable(target, lambda name: (entry / name).exists())
        if target.exists() and {*target.iterdir()} != {*going}:
            return going, files
    return [target] if target.exists() else [], [entry]


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    started = []
    try:
        for source, target in moves:
            started.append((source, target))
            source.rename(target)
    except BaseException:
        for source, target in reversed(started):
            if not source.exists():
                target.rename(source)
        raise
