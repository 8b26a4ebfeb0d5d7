"""Importing and starting Taichi: quietly, off the network, and on the back end asked for."""

import contextlib
import io
import os
import platform
from pathlib import Path
from typing import Any

from bbh.kernels.tables import Build
from bbh.scenes.errors import InputError


def import_taichi() -> Any:
    os.environ["TI_SKIP_VERSION_CHECK"] = "ON"
    os.environ["ENABLE_TAICHI_HEADER_PRINT"] = "0"
    os.environ["TI_ENABLE_PYBUF"] = "0"
    os.environ.pop("TI_ARCH", None)  # it would override the back end that we name
    try:
        with contextlib.redirect_stdout(io.StringIO()):
            import taichi
    except ImportError as error:
        if "libX11" in str(error):
            mend = "Run `apt install libx11-6` or `dnf install libX11`; no display is needed."
        else:
            mend = (
                "Taichi has wheels for Python 3.11 to 3.13 on x86-64 Linux and Windows and on "
                f"Apple silicon; this is Python {platform.python_version()} on "
                f"{platform.machine()}. On one of those, `pip install taichi==1.7.4`."
            )
        raise InputError(f"Taichi cannot be loaded: {error}. {mend}") from None
    return taichi


def start_taichi(backend: str, build: Build, threads: int, cache: Path | None) -> None:
    """Ends whatever Taichi was doing in this process; its arrays and kernels are gone."""
    ti = import_taichi()
    with contextlib.redirect_stdout(io.StringIO()):
        ti.init(
            arch=getattr(ti, backend),
            enable_fallback=False,
            log_level=ti.ERROR,
            default_fp=getattr(ti, build.precision),
            real_matrix_scalarize=build.lanes == 1,  # False keeps a pack an LLVM vector
            # Taichi's own passes take minutes on kernels this long, and LLVM redoes their work.
            advanced_optimization=False,
            cfg_optimization=False,
            cpu_max_num_threads=threads,
            make_cpu_multithreading_loop=False,
            offline_cache=cache is not None,
            **({"offline_cache_file_path": str(cache)} if cache else {}),
            offline_cache_cleaning_policy="never",
        )
