"""Check that an OpenStreetMap .pbf is whole. GDAL stops at a broken block without a word, and houses go missing."""

import zlib
from pathlib import Path

_LARGEST = 2**25  # bytes in a block, by the format's own rule


def check_pbf(path: Path) -> None:
    """Raises ValueError or zlib.error. The file is a row of blocks, each after a header that gives its size."""
    with path.open("rb") as file:
        while start := file.read(4):
            size = _fields(file.read(min(int.from_bytes(start), 2**16))).get(3)
            if not isinstance(size, int) or size > _LARGEST:
                raise ValueError("it ends early")
            block = file.read(size)
            if len(block) < size:
                raise ValueError("it ends early")
            packed = _fields(block).get(3)
            if isinstance(packed, bytes):
                stream = zlib.decompressobj()
                stream.decompress(packed, _LARGEST)
                if not stream.eof:
                    raise ValueError("a block is broken")


def _fields(message: bytes) -> dict[int, int | bytes]:
    """The numbers and byte strings of a protocol buffer, by field."""
    fields = dict[int, int | bytes]()
    at = 0
    while at < len(message):
        key, at = _varint(message, at)
        value, at = _varint(message, at)
        if key & 7 == 2:  # bytes, of which `value` is the length
            fields[key >> 3] = message[at : at + value]
            at += value
        else:
            fields[key >> 3] = value
    return fields


def _varint(message: bytes, at: int) -> tuple[int, int]:
    value = 0
    for place, byte in enumerate(message[at : at + 10]):
        value |= (byte & 127) << 7 * place
        if byte < 128:
            return value, at + place + 1
    raise ValueError("a block is broken")
