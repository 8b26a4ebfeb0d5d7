"""Pictures and recordings made from the window, under names that are not taken yet."""

import itertools
from collections.abc import Callable, Generator
from pathlib import Path

from PIL import Image

from bbh.scenes.errors import RunError
from bbh.store.names import safe_name
from bbh.viewer.encoding import encoder, save_picture
from bbh.viewer.screen import Screen

Recording = Generator[None, Image.Image | None, None]


class Capture:
    """A failure to write is reported, and leaves the window open."""

    def __init__(self, fps: int, report: Callable[[str], None]) -> None:
        self._fps, self._report = fps, report
        self._recording: Recording | None = None

    @property
    def is_recording(self) -> bool:
        return self._recording is not None

    def save(self, screen: Screen) -> None:
        path = self._fresh_path(screen, ".png")
        try:
            save_picture(screen.picture(), path)
            self._report(f"Wrote {path}")
        except RunError as error:
            self._report(str(error))

    def toggle(self, screen: Screen) -> None:
        if not self.is_recording:
            self._recording = self._encode(self._fresh_path(screen, ".mp4"), screen.picture())
        self.record(None)  # which starts a new generator, and ends a running one

    def record(self, picture: Image.Image | None) -> None:
        """Add a picture to the recording, if there is one. None ends it."""
        if self._recording:
            try:
                self._recording.send(picture)
            except StopIteration:
                self._recording = None

    def _encode(self, path: Path, first: Image.Image) -> Recording:
        try:
            with encoder(path, first.size, self._fps) as append:
                append(first)
                while (picture := (yield)) is not None:
                    append(picture)
            self._report(f"Wrote {path}")
        except RunError as error:
            self._report(str(error))

    def _fresh_path(self, screen: Screen, suffix: str) -> Path:
        name = safe_name(screen.run.path.resolve().name, gap="_")[:60]
        paths = (Path.cwd() / f"{name}-{screen.view.field}-{n}{suffix}" for n in itertools.count(1))
        return next(path for path in paths if not path.exists())
