"""Two changes to a compiled CPU kernel, which Taichi has no options for.

Taichi caches a kernel as LLVM's text, and makes machine code of it at every start. So the text can
be edited. Whatever is not laid out as expected is left as it is, and runs as Taichi made it.
"""

import hashlib
import re
import struct
from pathlib import Path

HEADER = struct.Struct("<4sIQQ")
"""Of a cached kernel: "TIC", the back end, and the sizes of its metadata and its code."""
FLAGS = " reassoc ninf nsz "
"""Those that Taichi gives all its arithmetic."""
ARGUMENTS = re.compile(
    r"(?P<place>%\d+) = bitcast %struct.RuntimeContext\S+ %0 to "
    r"(?P<all>\{ \{ \{ i32 \}, (?P<gas>\w+\*) .*)\*\*\n"
)
"""Where a function finds the kernel's arguments, of which the array of gas is the first."""
GAS_FIELD = "i64 0, i32 0, i32 1"


def _with_fma(code: str) -> str:
    """Lets LLVM fuse multiplications with additions."""
    return code.replace(FLAGS, f"{FLAGS}contract ")


def _with_gas_found_once(function: str) -> str:
    """LLVM must assume that any store moves the array, and would load its address after each."""
    first_block = function.partition("\n\n")[0]  # which runs before all others
    if not (found := ARGUMENTS.search(first_block)):
        return function
    place, every, gas = found.groups()
    head, body = function[: found.end()], function[found.end() :]
    lookup = re.escape(f"getelementptr {every}, {every}*")
    fields = set(re.findall(rf"(%\S+) = {lookup} %\S+, {GAS_FIELD}\n", body))
    body = re.sub(
        re.escape(f"load {gas}, {gas}* ") + r"(%\S+), align 8",
        lambda load: f"bitcast {gas} %gas to {gas}" if load[1] in fields else load[0],
        body,
    )
    return (
        f"{head}  %arguments = load {every}*, {every}** {place}\n"
        f"  %gas.field = getelementptr {every}, {every}* %arguments, {GAS_FIELD}\n"
        f"  %gas = load {gas}, {gas}* %gas.field\n{body}"
    )


def _signed(content: bytes) -> bytes:
    return content + hashlib.sha256(content).hexdigest().encode()


def edit_kernels(cache: Path) -> None:
    for path in cache.glob("*.tic"):
        whole = path.read_bytes()
        mark, backend, start, size = HEADER.unpack_from(whole)
        content = whole[HEADER.size :][: start + size]
        if whole[HEADER.size :] == _signed(content):
            functions = _with_fma(content[start:].decode("latin-1")).split("\ndefine ")
            code = "\ndefine ".join(map(_with_gas_found_once, functions)).encode("latin-1")
            path.write_bytes(
                HEADER.pack(mark, backend, start, len(code)) + _signed(content[:start] + code)
            )
