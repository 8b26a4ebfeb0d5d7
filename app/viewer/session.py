"""Starts Taichi for the renderer: plain scalar code in f32, on the CPU."""

import io
from contextlib import redirect_stdout

from bbh.engine.taichi_session import import_taichi

_active: object = None


def start_taichi(threads: int = 1) -> None:
    """Call this before importing the renderer. One thread leaves the other cores to solvers."""
    global _active
    ti = import_taichi()
    if _active == (threads, ti.lang.impl.get_runtime()):
        return  # a new start would compile the kernels again
    with redirect_stdout(io.StringIO()):
        ti.init(
            arch=ti.cpu,
            cpu_max_num_threads=threads,
            make_cpu_multithreading_loop=False,
            default_cpu_block_dim=16,
            offline_cache=False,
            log_level=ti.CRITICAL,  # errors come as exceptions too
        )
    _active = threads, ti.lang.impl.get_runtime()
