"""Open a data file: its fingerprint, its compression and its format, within the size limits."""

from __future__ import annotations

import hashlib
import io
import os
import re
from dataclasses import dataclass
from importlib import import_module
from itertools import islice
from pathlib import Path, PurePosixPath
from typing import BinaryIO

from ....specs.data import Format
from ....specs.errors import suggestion
from ....specs.limits import FREE_EXPANSION_BYTES, MAX_DATA_BYTES, MAX_EXPANSION
from ...core.errors import DataError
from ...execution.paths import as_typed
from ...results.wording import listing
from ..spelling import quoted
from .table import parsing

ZIP_MARK, OLE_MARK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"

_COMPRESSIONS = {b"\x1f\x8b": "gzip", b"\xfd7zXZ\0": "lzma", ZIP_MARK: "zip"}
_BZIP2 = rb"BZh\d(1AY&SY|\x17rE8P)"
_SIGNATURES: dict[Format, bytes] = {
    "excel": ZIP_MARK + b"|" + OLE_MARK,
    "parquet": rb"PAR1[\0-\x1f]",
    "stata": rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01",
    "spss": rb"\$FL[23]",
    "sas": rb"\0{12}\xc2\xea\x81\x60",
    "xport": rb"HEADER RECORD\*{7}LIB",
    "rda": rb"RD[XAB][23]\r?\n",
    "rds": rb"[XB]\n\0\0\0[\x02\x03]|A\r?\n[23]\r?\n\d{6}",
}
_UNSUPPORTED = {
    (b"\x28\xb5\x2f\xfd", b"7z\xbc\xaf", b"Rar!\x1a"): "an archive of another kind. Unpack it",
    (b"ARROW1", b"FEA1"): "in Feather format. Save it as Parquet",
    (b"**COMPRESSED**",): "a SAS CPORT file. Write it with the XPORT engine, or as .sas7bdat",
    (b"MIME-Version:",): "a web archive. Open it in a spreadsheet program and save it as .xlsx",
    (b"%PDF-",): "a PDF document. Export the data as CSV",
    (b"version https://git-lfs",): "a Git LFS pointer, not the data. Run  git lfs pull",
}
_HTML_TAG = rb"(?i)<(!doctype html|html|head|meta|body|style|table)[\s>]"
_NOT_DATA = r"(?i)(readme|licen[cs]e|codebook).*|\..*|.*\.(pdf|md|docx?|rtf|do|r|py|sas|sps|ya?ml)"
_MOST_LAYERS = 2  # R compresses its own files, and they may then be zipped
_HEAD_BYTES = 1024
_CHUNK_BYTES = 4 * 1024**2


@dataclass(frozen=True, slots=True)
class DataFile:
    """A readable file. Formats that are read column by column never need its whole content."""

    path: Path
    size: int  # as stored
    format: Format
    compression: str = ""  # as told to the user
    unpacked: bytes | None = None

    def sha256(self) -> str:
        with self.path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()

    def open(self) -> BinaryIO:
        """Open the file, decompressed."""
        return _stream(self.path, self.unpacked)

    def content(self) -> bytes:
        """Return the whole file, decompressed."""
        check_size(self.size, self.size)
        return self.path.read_bytes() if self.unpacked is None else self.unpacked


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
    unpacked: bytes | None = None
    layers: list[str] = []
    while len(layers) < _MOST_LAYERS and (module := _compression_of(head)):
        with parsing("a compressed file"), _stream(path, unpacked) as stream:
            layer = _unzipped(stream, size) if module == "zip" else _inflated(stream, module, size)
        if layer is None:
            break
        layers.append(layer[0])
        unpacked, head = layer[1], layer[1][:_HEAD_BYTES]
    if not head:
        raise DataError(f"{path.name} is empty. Check the file.")
    held = stated_format or _format_of(head, path.name)
    return DataFile(path, size, held, " and ".join(layers), unpacked)


def _stream(path: Path, unpacked: bytes | None) -> BinaryIO:
    return path.open("rb") if unpacked is None else io.BytesIO(unpacked)


def _compression_of(head: bytes) -> str:
    """Name the module that unpacks a file, or nothing."""
    if head.startswith(b"BZh") and re.match(_BZIP2, head):
        return "bz2"
    return next((module for mark, module in _COMPRESSIONS.items() if head.startswith(mark)), "")


def _inflated(file: BinaryIO, module: str, stored: int) -> tuple[str, bytes]:
    content, packed = io.BytesIO(), file.seek(0, os.SEEK_END)
    file.seek(0)
    with import_module(module).open(file) as stream:
        while chunk := stream.read(_CHUNK_BYTES):
            content.write(chunk)
            if content.tell() > FREE_EXPANSION_BYTES:  # enough to judge the whole by
                check_size(content.tell() * packed // file.tell(), stored)
    return module.replace("lzma", "xz"), content.getvalue()


def _unzipped(file: BinaryIO, stored: int) -> tuple[str, bytes] | None:
    """Return the one data file in an archive, or ``None`` if the archive is itself a workbook."""
    import zipfile

    with zipfile.ZipFile(file) as archive:
        members = {each.filename: each for each in archive.infolist() if not each.is_dir()}
        if any(name.endswith("workbook.xml") or name == "content.xml" for name in members):
            return None
        if "[Content_Types].xml" in members:
            raise DataError(
                "the file is a binary workbook (.xlsb) or an Office document of another kind. "
                "Save the table as .xlsx or CSV."
            )
        names = [name for name in members if not re.fullmatch(_NOT_DATA, PurePosixPath(name).name)]
        if len(names) != 1:
            raise DataError(
                f"the zip archive holds {listing(map(quoted, names or members), 10) or 'nothing'}, "
                "not one table. Unpack it, and name the file of data under data.path."
            )
        if members[names[0]].flag_bits & 1:
            raise DataError("the zip archive needs a password. Unpack it first.")
        check_size(members[names[0]].file_size, stored)
        with archive.open(names[0]) as stream:
            return f"zip ({names[0]})", stream.read(members[names[0]].file_size + 1)


def _format_of(head: bytes, file_name: str) -> Format:
    for marks, remedy in _UNSUPPORTED.items():
        if head.startswith(marks):
            raise DataError(f"{file_name} is {remedy}.")
    if head[257:263] == b"ustar\0" or head[257:265] == b"ustar  \0":
        raise DataError(f"{file_name} is a tar archive. Unpack it.")
    markup = head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")  # in any Unicode form
    if markup.startswith(b"<"):
        if b"<Workbook" in markup or b"Excel.Sheet" in markup.partition(b"<html")[0]:
            raise DataError(f"{file_name} is an Excel 2003 XML file. Open it and save it as .xlsx.")
        if re.search(_HTML_TAG, markup):
            return "html"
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
    neighbours = islice(path.parent.iterdir(), 2000) if path.parent.is_dir() else ()
    hint = suggestion(path.name, [each.name for each in neighbours if each.is_file()])
    usual = " A path starts from the folder of the spec or, after --data, from the current one."
    return f"there is no file {as_typed(path)}.{hint or usual}"
