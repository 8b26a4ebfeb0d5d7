"""Where the kernels run, and how wide: found without loading Taichi into this process."""

import functools
import platform
import shutil
import subprocess
import sys
from dataclasses import dataclass

from bbh.engine.taichi_session import import_taichi
from bbh.kernels.tables import Build
from bbh.scenes.errors import InputError
from bbh.scenes.setup import Setup
from bbh.store.machine import free_cores, lacks_gpu

BACKENDS = ("cpu", "cuda", "vulkan", "metal")
PRECISIONS = {"f32": 4, "f64": 8}
LANES = (1, 2, 4, 8, 16)
DEFAULT_THREADS = 2
"""The two finest patches are half of the work, and each is too small to share out further."""
PROBE_SECONDS = 60


@dataclass(frozen=True)
class Runtime:
    backend: str
    precision: str
    lanes: int
    threads: int

    def build(self, setup: Setup) -> Build:
        return Build(
            lanes=self.lanes,
            precision=self.precision,
            gpu=self.backend != "cpu",
            integrator=setup.numerics.integrator,
            reconstruction=setup.numerics.reconstruction,
            riemann=setup.numerics.riemann,
            isothermal=setup.gas.isothermal,
            viscous=setup.gas.viscosity > 0,
            sources=tuple(name for name, _ in setup.sources),
            emulated=self.backend == "vulkan" and lacks_gpu(),
        )


def cpu_features() -> list[str]:
    from numpy._core._multiarray_umath import __cpu_features__

    return sorted(name for name, is_present in __cpu_features__.items() if is_present)


def simd_lanes(precision: str) -> int:
    """How many reals fit a vector register. Every 64-bit CPU has 16 bytes: SSE2 or NEON."""
    features = cpu_features()
    width = 64 if "AVX512F" in features else 32 if "AVX" in features else 16
    return width // PRECISIONS[precision]


@functools.cache
def probe(backend: str, precision: str) -> str | None:
    """Why a back end cannot run here, or None. A missing driver may crash, so a child tries it."""
    if backend == "vulkan" and precision == "f64":
        return "Vulkan has no exponential or cosine in f64"
    if backend == "metal" and precision == "f64":
        return "Metal has no f64"
    if backend == "metal" and platform.system() != "Darwin":
        return "Metal exists only on macOS"
    command = [sys.executable, "-P", "-m", "bbh.engine.runtime", backend, precision]
    try:
        child = subprocess.run(command, capture_output=True, text=True, timeout=PROBE_SECONDS)
    except subprocess.TimeoutExpired:
        return f"its driver did not answer within {PROBE_SECONDS} s"
    if child.returncode == 0:
        return None
    return child.stdout.strip().rpartition("\n")[2] or "its driver crashed when tried"


def _best_backend(precision: str) -> str:
    """CUDA if it works. Vulkan may be a software device, slower than the CPU's own path."""
    has_cuda = shutil.which("nvidia-smi") is not None and probe("cuda", precision) is None
    return "cuda" if has_cuda else "cpu"


def choose_runtime(
    backend: str = "auto",
    precision: str = "f32",
    threads: int | None = None,
    lanes: int | None = None,
) -> Runtime:
    backend, precision = backend.lower(), precision.lower()
    if backend not in ("auto", *BACKENDS):
        raise InputError(f"There is no back end {backend!r}. Use auto, {', '.join(BACKENDS)}.")
    if precision not in PRECISIONS:
        raise InputError(f"There is no precision {precision!r}. Use f32 or f64.")
    if threads is not None and threads < 1:
        raise InputError(f"A run needs at least one thread, not {threads}.")
    if lanes is not None and lanes not in LANES:
        raise InputError(f"Lanes must be one of {', '.join(map(str, LANES))}, not {lanes}.")
    if backend == "auto":
        backend = _best_backend(precision)
    if backend == "cpu":
        threads = threads or min(DEFAULT_THREADS, free_cores())
        return Runtime(backend, precision, lanes or simd_lanes(precision), threads)
    if reason := probe(backend, precision):
        raise InputError(
            f"The {backend} back end cannot run {precision} here: {reason}. "
            "Use --backend cpu; `bbh doctor` lists what works."
        )
    return Runtime(backend, precision, lanes=1, threads=1)


def _try_backend(backend: str, precision: str) -> str | None:
    """What the child of `probe` does."""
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
    reason = _try_backend(*sys.argv[1:])
    print(reason)
    sys.exit(reason is not None)
