"""Lets LLVM fuse multiplications with additions, which Taichi has no option for.

Taichi caches a CPU kernel as LLVM's text, and makes machine code of it at every start. Fusing
needs the flag `contract` on the arithmetic in that text.
"""

import hashlib
import struct
from pathlib import Path

HEADER = struct.Struct("<4sIQQ")
"""Of a cached kernel: "TIC", the back end, and the sizes of its metadata and its code."""
FLAGS = b" reassoc ninf nsz "
"""Those that Taichi gives all its arithmetic."""


def _signed(content: bytes) -> bytes:
    return content + hashlib.sha256(content).hexdigest().encode()


def allow_fma(cache: Path) -> None:
    """A file of any other layout is left as it is, and runs as Taichi made it."""
    for path in cache.glob("*.tic"):
        whole = path.read_bytes()
        mark, backend, start, size = HEADER.unpack_from(whole)
        content = whole[HEADER.size :][: start + size]
        if whole[HEADER.size :] == _signed(content):
            code = content[start:].replace(FLAGS, FLAGS + b"contract ")
            path.write_bytes(
                HEADER.pack(mark, backend, start, len(code)) + _signed(content[:start] + code)
            )
