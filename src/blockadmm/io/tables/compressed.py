"""Text in a gzip, bzip2, xz or zip file."""

import bz2
import gzip
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from blockadmm.io.tables.table import listed

_STREAMS: dict[str, Callable[..., Any]] = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}
PACKED = (*_STREAMS, ".zip")
_CHUNK = 1 << 20
_FAULTS = OSError, EOFError, RuntimeError, ValueError, lzma.LZMAError, zlib.error, zipfile.error


class _Fault(Exception):
    """A cause that is fit to show."""


def chunks(path: Path) -> Iterator[bytes]:
    """The unpacked bytes in pieces, so that their size is known before they are held."""
    suffix = path.suffix.lower()
    with path.open("rb") as file, ExitStack() as stack:
        try:
            if suffix == ".zip":
                archive = stack.enter_context(zipfile.ZipFile(file))
                stream = stack.enter_context(archive.open(_member(archive)))
            else:
                stream = stack.enter_context(_STREAMS[suffix](file))
            while chunk := stream.read(_CHUNK):
                yield chunk
        except _Fault as fault:
            raise ValueError(f"{path.name} {fault}") from None
        except _FAULTS:
            raise ValueError(
                f"{path.name} is not a whole {suffix} file: it is cut short, damaged, locked by a"
                " password or of another kind"
            ) from None


def _member(archive: zipfile.ZipFile) -> zipfile.ZipInfo:
    members = [
        member
        for member in archive.infolist()
        # macOS adds files of its own.
        if not member.is_dir() and not Path(member.filename).name.startswith(("._", ".DS_Store"))
    ]
    if len(members) != 1:
        held = listed([member.filename for member in members]) or "nothing"
        raise _Fault(f"must hold one table, and holds {held}: extract the one to use")
    # zipfile unpacks the other methods with no bound on the size of a piece.
    if members[0].compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise _Fault("has a kind of compression that is not read: extract it first")
    return members[0]


def write_packed(target: Path, content: bytes, suffix: str) -> None:
    """Save bytes with the compression of that suffix, if it names one."""
    if suffix == ".zip":
        with zipfile.ZipFile(target, "w") as archive:
            member = zipfile.ZipInfo(target.stem)
            member.external_attr = 0o644 << 16
            archive.writestr(member, content, zipfile.ZIP_DEFLATED)
    elif suffix == ".gz":
        target.write_bytes(gzip.compress(content, 6, mtime=0))
    elif suffix in _STREAMS:
        with _STREAMS[suffix](target, "wb") as file:
            file.write(content)
    else:
        target.write_bytes(content)
