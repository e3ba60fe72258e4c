"""Open a data file: its fingerprint, its compression and its format, within the size limits."""

from __future__ import annotations

import hashlib
import io
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

from ....specs.data import Format
from ....specs.errors import suggestion
from ....specs.limits import FREE_EXPANSION_BYTES, MAX_DATA_BYTES, MAX_EXPANSION
from ...core.errors import DataError
from .table import parsing

_COMPRESSIONS = {"gzip": rb"\x1f\x8b", "bz2": rb"BZh\d(1AY&SY|\x17rE8P)", "lzma": rb"\xfd7zXZ\0"}
_SIGNATURES: dict[Format, bytes] = {
    "excel": rb"PK\x03\x04",
    "parquet": rb"PAR1[\0-\x1f]",
    "stata": rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01",
    "spss": rb"\$FL[23]",
    "sas": rb"\0{12}\xc2\xea\x81\x60",
    "xport": rb"HEADER RECORD\*{7}LIB",
    "rda": rb"RD[XAB][23]\r?\n",
    "rds": rb"[XB]\n\0\0\0[\x02\x03]|A\r?\n[23]\r?\n\d{6}",
}
_UNSUPPORTED = {
    rb"\xd0\xcf\x11\xe0": "an Excel 97-2003 or encrypted workbook. Save it as a plain .xlsx",
    rb"\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a": "an archive that cannot be opened here. Unpack it",
    rb"ARROW1|FEA1": "in Feather format. Save it as Parquet",
    rb"%PDF-": "a PDF document. Export the data as CSV",
    rb"version https://git-lfs": "a Git LFS pointer, not the data. Run  git lfs pull",
}
_HEAD_BYTES = 64
_CHUNK_BYTES = 4 * 1024**2


@dataclass(frozen=True, slots=True)
class DataFile:
    """A readable file. Formats that are read column by column never need its whole content."""

    path: Path
    size: int
    compression: str  # the module that unpacks it, or nothing
    format: Format

    def sha256(self) -> str:
        with self.path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()

    def content(self) -> bytes:
        """Return the whole file, decompressed."""
        check_size(self.size, self.size)
        if not self.compression:
            return self.path.read_bytes()
        content = io.BytesIO()
        with self.path.open("rb") as file, _unpacked(file, self.compression) as stream:
            while chunk := stream.read(_CHUNK_BYTES):
                content.write(chunk)
                if content.tell() > FREE_EXPANSION_BYTES:  # enough to judge the whole by
                    check_size(content.tell() * self.size // file.tell(), self.size)
        return content.getvalue()


def open_file(path: Path, stated_format: Format | None) -> DataFile:
    """Tell what a file holds from its first bytes, since file names are often wrong."""
    try:
        if not path.exists():
            raise DataError(_not_found(path))
        if not path.is_file():
            raise DataError(f"{path.name or path} is a folder, pipe or device. Name a data file.")
        with path.open("rb") as file:
            head, size = file.read(_HEAD_BYTES), file.seek(0, os.SEEK_END)
    except OSError as error:
        raise DataError(f"cannot read {path.name}: {error.strerror}. Check the path.") from None
    if not head:
        raise DataError(f"{path.name} is empty. Check the file.")
    compression = next((name for name, mark in _COMPRESSIONS.items() if re.match(mark, head)), "")
    if compression:
        with path.open("rb") as file, _unpacked(file, compression) as stream:
            head = stream.read(_HEAD_BYTES)
    return DataFile(path, size, compression, stated_format or _format_of(head, path.name))


@contextmanager
def _unpacked(file: io.BufferedReader, compression: str) -> Iterator[io.BufferedIOBase]:
    with parsing("a compressed file"), import_module(compression).open(file) as stream:
        yield stream


def _format_of(head: bytes, file_name: str) -> Format:
    for signature, remedy in _UNSUPPORTED.items():
        if re.match(signature, head):
            raise DataError(f"{file_name} is {remedy}.")
    return next((name for name, mark in _SIGNATURES.items() if re.match(mark, head)), "csv")


def check_size(unpacked: int, stored: int) -> None:
    """Refuse content that is too large, or that has grown from its file as no data do."""
    if unpacked > max(FREE_EXPANSION_BYTES, MAX_EXPANSION * stored):
        raise DataError(
            f"the file decompresses to more than {MAX_EXPANSION} times its size, which is the "
            "limit. If it really holds data, save them uncompressed."
        )
    if unpacked > MAX_DATA_BYTES:
        raise DataError(
            f"the data take more than the limit of {MAX_DATA_BYTES / 1024**3:g} GiB. Save only the "
            "columns in use, or use Parquet or Stata format, which are read column by column."
        )


def _not_found(path: Path) -> str:
    neighbours = [each.name for each in path.parent.iterdir()] if path.parent.is_dir() else []
    hint = suggestion(path.name, neighbours[:2000])
    return (
        f"there is no file {path}.{hint or ' A path in a spec starts from the folder of the spec.'}"
    )
