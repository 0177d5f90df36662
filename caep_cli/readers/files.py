"""The one way in for users' tables. A file's content decides its format, not its name."""

import hashlib
import io
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from caep_cli.errors import InputError
from caep_cli.readers.table import Table, Vocabulary
from caep_cli.readers.text import decode, read_bytes

MOST_BYTES = 2 << 30
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_HDF5 = b"\x89HDF\r\n\x1a\n"


@dataclass(frozen=True)
class InputFile:
    """A file's bytes, read once, so that what is hashed is what is used, on any machine."""

    path: str
    digest: str
    data: bytes = field(compare=False, repr=False)

    @classmethod
    def open(cls, path: Path) -> "InputFile":
        data = read_bytes(path, MOST_BYTES)
        return cls(str(path), hashlib.sha256(data).hexdigest(), data)

    def __str__(self) -> str:
        return self.path

    @property
    def is_hdf5(self) -> bool:
        return any(self.data.startswith(_HDF5, offset) for offset in (0, 512))

    @property
    def is_binary(self) -> bool:
        return self.is_hdf5 or self.data.startswith((b"PK\x03\x04", b"\x93NUMPY", _OLD_EXCEL))

    def table(self, known: Vocabulary) -> Table:
        if self.data.startswith(_OLD_EXCEL):
            raise InputError(f"{self}: is an old or encrypted Excel file. Save it as .xlsx or CSV")
        if not self.is_binary:
            from caep_cli.readers.delimited import read_delimited

            return read_delimited(decode(self.data, self.path), self.path, known)
        try:
            return self._binary(known)
        except (InputError, MemoryError):
            raise
        except Exception as error:  # each library has its own errors for a damaged file
            reason = str(error).partition("\n")[0][:100]
            raise InputError(f"{self}: is damaged, or not a table of numbers ({reason}). Save it again") from None

    def _binary(self, known: Vocabulary) -> Table:
        import zipfile

        from caep_cli.readers import binary

        stream = io.BytesIO(self.data)
        if self.is_hdf5:
            return binary.read_hdf5(stream, self.path)
        if not self.data.startswith(b"PK"):
            return binary.read_array(np.load(stream), self.path)
        members = zipfile.ZipFile(stream).infolist()
        if sum(member.file_size for member in members) > 2 * MOST_BYTES:
            raise InputError(f"{self}: unpacks to more than the limit of {MOST_BYTES >> 29} GiB. Save a part of it")
        if all(member.filename.endswith(".npy") for member in members):
            return binary.read_npz(self.data, self.path)
        return binary.read_workbook(self.data, self.path, known)
