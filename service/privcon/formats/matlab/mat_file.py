"""The tables of a case in a binary MAT-file, of versions 5 to 7.

Only arrays of numbers are read, alone or as the fields of one struct. SciPy's `loadmat` is not
used: it unpacks without a limit, and a damaged file can crash the process in its compiled code.
"""

import math
import struct
import zlib
from collections.abc import Container, Iterator
from typing import NamedTuple

import numpy as np

from privcon.errors import LimitError, RequestError, listed
from privcon.formats.matlab.matrix import CaseTable, Contents
from privcon.formats.source import unreadable
from privcon_schemas import Limits

_HEADER = 128
_VERSION_5 = 0x0100
_ARRAY, _COMPRESSED = 14, 15
_NUMBER_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
_NUMBER_TYPES |= {12: "i8", 13: "u8"}
_STRUCT, _NUMERIC, _OPAQUE = 2, range(6, 16), 17
_COMPLEX = 0x800
_MOST_ELEMENTS = 10_000
_MOST_DIMENSIONS = 32


class _Element(NamedTuple):
    type: int
    data: memoryview


class _Array(NamedTuple):
    name: str
    flags: int
    shape: list[int]
    parts: list[_Element]

    @property
    def kind(self) -> int:
        return self.flags & 0xFF


def read_mat_tables(data: bytes, wanted: Container[str], limits: Limits) -> Contents:
    """The case is the struct `mpc`, or the variables themselves, or the only struct with buses."""
    try:
        return _MatFile(data, limits).contents(wanted)
    except (ValueError, LookupError, struct.error, zlib.error):
        raise unreadable(
            "The .mat file is damaged or cut short. With curl, send a file with --data-binary: "
            "-d changes its bytes."
        ) from None


class _MatFile:
    """Its methods raise ValueError, LookupError, struct.error or zlib.error on damage."""

    def __init__(self, data: bytes, limits: Limits) -> None:
        self._data = memoryview(data)
        self._limits = limits
        self._order = "<" if data[126:128] == b"IM" else ">"
        self._bytes_left, self._numbers_left = limits.max_body_bytes, limits.max_numbers
        if struct.unpack_from(self._order + "H", data, 124)[0] != _VERSION_5:
            raise unreadable(
                "This is a MAT-file of version 7.3 (HDF5), which PrivCon does not read. Save it "
                "again with `save('case.mat', 'mpc', '-v7')`."
            )

    def contents(self, wanted: Container[str]) -> Contents:
        arrays = map(self._array, self._variables())
        fields = self._case({array.name: array for array in arrays})
        tables = {name: self._table(name, one) for name, one in fields.items() if name in wanted}
        base = self._table("baseMVA", fields["baseMVA"]).rows if "baseMVA" in fields else []
        filled = {name for name, array in fields.items() if all(array.shape)}
        return Contents(tables, filled, base[0][0] if base else math.nan, set())

    def _case(self, variables: dict[str, _Array]) -> dict[str, _Array]:
        structs = {name: self._fields(array) for name, array in variables.items()}
        cases = {name: fields for name, fields in structs.items() if "bus" in fields}
        if "mpc" in cases:
            return cases["mpc"]
        if "bus" in variables:
            return variables
        if len(cases) > 1:
            detail = f"The file holds several cases: {listed(list(cases))}. Save only one."
            raise unreadable(detail, code="ambiguous_file")
        if not cases:
            raise unreadable("This .mat file is not a MATPOWER case: it has no `mpc.bus` table.")
        return cases.popitem()[1]

    def _variables(self) -> Iterator[_Element]:
        for element in self._elements(self._data[_HEADER:]):
            packed = element.type == _COMPRESSED
            unpacker = zlib.decompressobj()
            data = (
                unpacker.decompress(element.data, self._bytes_left + 1) if packed else element.data
            )
            self._bytes_left -= len(data)
            if self._bytes_left < 0:
                raise self._too_large("The file is too large once unpacked", "max_body_bytes")
            if packed and not unpacker.eof:
                raise ValueError
            yield next(iter(self._elements(memoryview(data))), element) if packed else element

    def _elements(self, data: memoryview, most: int = _MOST_ELEMENTS) -> list[_Element]:
        """Each is a type, a size and the bytes, padded to 8. A short one shares its tag's 8."""
        elements: list[_Element] = []
        place = 0
        while place < len(data) and len(elements) < most:
            kind, size = struct.unpack_from(self._order + "II", data, place)
            if kind >> 16:
                kind, size, start, end = kind & 0xFFFF, kind >> 16, place + 4, place + 8
            else:
                start = place + 8
                end = start + size + (0 if kind == _COMPRESSED else -size % 8)
            if start + size > min(end, len(data)):
                raise ValueError
            elements.append(_Element(kind, data[start : start + size]))
            place = end
        if len(elements) == _MOST_ELEMENTS:
            raise unreadable("The .mat file holds too many variables. Save the case by itself.")
        return elements

    def _array(self, element: _Element) -> _Array:
        if element.type != _ARRAY:
            raise ValueError
        if not element.data:
            return _Array("", _NUMERIC[0], [0, 0], [])
        flags, *parts = self._elements(element.data, 5)
        bits = struct.unpack_from(self._order + "I", flags.data)[0]
        if bits & 0xFF == _OPAQUE:  # an object has a name, but no shape
            return _Array(_text(parts[0].data), bits, [1, 1], [])
        shape = np.frombuffer(parts[0].data[: 4 * _MOST_DIMENSIONS], self._order + "u4").tolist()
        if bits & 0xFF == _STRUCT and shape == [1, 1]:
            parts = self._elements(element.data)[1:]
        return _Array(_text(parts[1].data), bits, shape, parts[2:])

    def _fields(self, array: _Array) -> dict[str, _Array]:
        """The fields of a single struct. Any other array has none."""
        if array.kind != _STRUCT or array.shape != [1, 1]:
            return {}
        length, names, *values = array.parts
        step = struct.unpack_from(self._order + "I", length.data)[0] or 1
        starts = range(0, len(names.data), step)
        return {
            _text(names.data[start : start + step]): self._array(value)
            for start, value in zip(starts, values, strict=True)
        }

    def _table(self, name: str, array: _Array) -> CaseTable:
        if not all(array.shape):
            return CaseTable([], [])
        if array.kind not in _NUMERIC or len(array.shape) != 2 or array.flags & _COMPLEX:
            raise unreadable(f"`mpc.{name}` is not a full table of real numbers.")
        stored = array.parts[0]
        numbers = np.frombuffer(stored.data, self._order + _NUMBER_TYPES[stored.type])
        self._numbers_left -= numbers.size
        if self._numbers_left < 0:
            raise self._too_large("The case's tables hold too many numbers", "max_numbers")
        with np.errstate(invalid="ignore"):
            return CaseTable(numbers.reshape(array.shape, order="F").astype(float).tolist(), [])

    def _too_large(self, what: str, limit: str) -> RequestError:
        return LimitError(what, limit, getattr(self._limits, limit), "Send a smaller file")


def _text(data: memoryview) -> str:
    return bytes(data[:256]).partition(b"\0")[0].decode("latin-1")
