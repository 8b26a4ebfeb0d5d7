"""Where the kernels run, and how wide: found without loading Taichi into this process."""

import functools
import math
import platform
import shutil
import subprocess
import sys
from contextlib import suppress
from dataclasses import dataclass

from bbh.engine.taichi_session import import_taichi
from bbh.kernels.data.tables import Build
from bbh.scenes.build import build_setup
from bbh.scenes.cost import cell_steps, level_steps
from bbh.scenes.errors import InputError
from bbh.scenes.loading import load_scene
from bbh.scenes.setup import Setup
from bbh.store.locks import holding
from bbh.store.machine import cores, lacks_gpu, remembered_gain, trial_file

BACKENDS = ("cpu", "cuda", "vulkan", "metal")
PRECISIONS = {"f32": 4, "f64": 8}
LANES = (1, 2, 4, 8, 16)
MAX_DEFAULT_THREADS = 16
"""The finest patches are a third of the work, and too small to share out further."""
PROBE_SECONDS = 60
TRIAL_SECONDS = 900
"""Nearly all of a trial is compilation."""
TRIAL_SIZES = (-1, 0, 1, 2)
"""A trial is of I-FID, with the standard resolution doubled so many times."""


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
            dimensions=setup.mesh.dimensions,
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


def gpu_on_trial() -> str | None:
    """The back end that `auto` considers. Vulkan may be software, so only its name selects it."""
    return "cuda" if shutil.which("nvidia-smi") else None


def trial_size(setup: Setup) -> int:
    """The one of `TRIAL_SIZES` that is most like this run, in the cells that share a launch."""

    def cells(run: Setup) -> float:
        return cell_steps(run, 1) / sum(1 / step for step in level_steps(run))

    doublings = math.log(cells(setup) / cells(trial_setup(0)), 4)
    return min(TRIAL_SIZES, key=lambda size: abs(size - doublings))


def trial_setup(size: int) -> Setup:
    standard = load_scene("I-FID").mesh.cells_per_a
    return build_setup(load_scene("I-FID", {"mesh.cells_per_a": standard * 2.0**size}))


def trial_name(gpu: str, size: int) -> str:
    return f"{gpu}-{2**size:g}x" if size else gpu


@functools.cache
def best_backend(precision: str, size: int = 0) -> str:
    """The GPU if it beat the CPU in this machine's trial of that size, and still works."""
    if not (gpu := gpu_on_trial()):
        return "cpu"
    gain = remembered_gain(trial_name(gpu, size), precision)
    if gain is None and probe(gpu, precision) is None:
        gain = _hold_trial(gpu, precision, size)
    return gpu if gain and gain > 1 and probe(gpu, precision) is None else "cpu"


def _hold_trial(gpu: str, precision: str, size: int) -> float | None:
    """None if its result could not be kept, since then every run would wait for it."""
    path = trial_file(name := trial_name(gpu, size), precision)
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with holding(path.parent / f"{path.name}.lock", TRIAL_SECONDS):
            if remembered_gain(name, precision) is None:
                path.write_text("")  # a cache that takes no writes fails here, before the wait
                path.write_text(f"{_time_against_cpu(gpu, precision, size):.3g}\n")
    return remembered_gain(name, precision)


def _time_against_cpu(gpu: str, precision: str, size: int) -> float:
    """0 if the GPU fails or hangs."""
    print(
        f"Timing {gpu} against the CPU, once for runs of this size on this machine. Both may "
        "have to compile first; --backend skips this.",
        file=sys.stderr,
    )
    command = [sys.executable, "-P", "-m", "bbh.engine.trial", gpu, precision, str(size)]
    try:
        child = subprocess.run(command, capture_output=True, timeout=TRIAL_SECONDS, check=True)
        return float(child.stdout.split()[-1])
    except (subprocess.SubprocessError, ValueError, IndexError):
        return 0.0


def choose_runtime(
    backend: str = "auto",
    precision: str = "f32",
    threads: int | None = None,
    lanes: int | None = None,
    setup: Setup | None = None,
) -> Runtime:
    """`auto` chooses for the size of `setup`, or else for that of a standard run."""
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
        backend = best_backend(precision, trial_size(setup) if setup and gpu_on_trial() else 0)
    if backend == "cpu":
        threads = threads or min(MAX_DEFAULT_THREADS, cores())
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
