"""`python -m bbh.engine.probe BACKEND PRECISION` exits with 0 if a kernel runs there."""

import sys

from bbh.engine.taichi_session import import_taichi
from bbh.scenes.errors import InputError


def try_backend(backend: str, precision: str) -> str | None:
    try:
        ti = import_taichi()
    except InputError as error:
        return str(error)
    real = getattr(ti, precision)
    try:
        ti.init(getattr(ti, backend), real, enable_fallback=False, offline_cache=False)
    except RuntimeError:
        return "no driver or no device was found"
    try:
        ti.ndarray(real, 8).to_numpy()
    except RuntimeError:
        return f"its device cannot compute in {precision}"
    return None


if __name__ == "__main__":
    reason = try_backend(*sys.argv[1:])
    print(reason)
    sys.exit(reason is not None)
