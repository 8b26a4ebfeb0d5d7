"""Setting up a run: the scene's form, what follows from it, and the command that does the same."""

import asyncio
import os
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import ClassVar

from textual import events, on
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal
from textual.widgets import Button, Input, Static

from bbh.analysis.encounter import is_encounter
from bbh.scenes.catalogue import builtin_scenes
from bbh.scenes.errors import InputError
from bbh.scenes.keys import KeyProblem
from bbh.scenes.loading import load_scene, with_overrides
from bbh.scenes.problems import users_problems
from bbh.scenes.schema import QUALITIES, Scene
from bbh.scenes.writing import scene_toml
from bbh.store.control import writing
from bbh.store.creation import fresh_folder
from bbh.store.layout import safe_name
from bbh.survey.convergence import ANSWER_FILE, TOLERANCE, ConvergenceSeries
from bbh.survey.encounter_convergence import EncounterSeries
from bbh.survey.queue import RunOptions, enqueue_run
from bbh.survey.spec import read_tolerance
from bbh.tui.draft import RESOLUTION, Draft, derived_text
from bbh.tui.pages.dialogs import Picker, Prompt, free_path, toml_files, typed_path
from bbh.tui.pages.page import Page
from bbh.tui.widgets.choice import Choice
from bbh.tui.widgets.picture import plain
from bbh.tui.widgets.scene_form import DerivedPanel, SceneForm, section

TYPING_SECONDS = 0.08

_HELP = {
    "source": "Enter picks another built-in scene, or a file",
    "quality": "A quarter, a half or all of the paper's resolution",
    "backend": "auto takes CUDA if it proves faster than the CPU",
    "precision": "Of the gas; f32 is the faster",
    "out": "The run's folder; if left empty, it is named after the scene",
}

QUESTION = (
    "This runs finer meshes and a wider box, whatever the quality, and goes on if you quit. "
    "The total error wanted in ℓ0:"
)
ENCOUNTER_QUESTION = (
    "This runs finer meshes, whatever the quality, and goes on if you quit. "
    "The error wanted, as a share of the energy lost at the first passage:"
)


class NewRunPage(Page):
    AUTO_FOCUS = "#source"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape", "leave", "Back", tooltip="Leave without starting"),
        Binding("ctrl+r", "start", "Run", tooltip="Start the run, or queue it"),
        Binding("ctrl+o", "pick", "Scene", tooltip="Pick a built-in scene or a file"),
        Binding("ctrl+s", "save", "Save", tooltip="Save the scene as TOML"),
        Binding("ctrl+y", "copy", "Copy", tooltip="Copy the `bbh run` command"),
        Binding("ctrl+g", "converge", "Converge", tooltip="Refine until the total error is small"),
        Binding("down,enter", "app.focus_next", show=False),
        Binding("up", "app.focus_previous", show=False),
    ]

    def __init__(self, source: str, scene: Scene, quality: str | None, root: Path) -> None:
        super().__init__("New run")
        self.draft = Draft(source, scene, quality)
        self._scene, self._root = scene, root
        self._problem: InputError | None = None
        self._source = Button(compact=True, id="source")
        self._quality = Choice(tuple(QUALITIES), "quality")
        self._out = Input(compact=True, id="out")
        settings = {
            "scene": self._source,
            "quality": self._quality,
            "back end": Choice(("auto", "cpu", "cuda", "vulkan", "metal"), "backend"),
            "precision": Choice(("f32", "f64"), "precision"),
            "folder": self._out,
        }
        rows = [(label, field, _HELP[str(field.id)], "") for label, field in settings.items()]
        self._form = SceneForm(section("run", rows))
        self._derived = DerivedPanel(
            Button("^r Run", compact=True, id="start"),
            Button("^g Converge", compact=True, id="converge"),
        )
        self._hint, self._command = Static(id="hint"), Static(id="command")

    def body(self) -> ComposeResult:
        yield Horizontal(self._form, self._derived, classes="main")
        yield self._hint
        yield self._command

    def on_mount(self) -> None:
        self.call_after_refresh(self._start_from, self.draft.source, self.draft.base)

    def _start_from(self, source: str, scene: Scene) -> None:
        async def lay_out() -> None:
            shown = scene
            with suppress(InputError):  # the check that follows says why the quality does not fit
                shown = self.draft.scene()
            await self._form.fill(shown)
            self._revise()
            self.add_class("loaded")

        self._source.label = plain(f"{scene.name} ▾")
        self._revise(source=source, base=scene, edits={})
        self.run_worker(lay_out, group="form", exclusive=True)  # type: ignore[arg-type]

    def _revise(self, **changes: object) -> None:
        self.draft = replace(self.draft, **changes)  # type: ignore[arg-type]
        self.run_worker(self._check, group="check", exclusive=True)  # type: ignore[arg-type]

    async def _check(self) -> None:
        await asyncio.sleep(TYPING_SECONDS)
        draft = self.draft
        try:
            scene = await asyncio.to_thread(draft.scene)
            derived = await asyncio.to_thread(derived_text, draft, scene)
        except InputError as error:
            self._problem = error
        else:
            self._problem, self._scene = None, scene
            self._derived.text.update(derived)
            self._quality.show(scene.quality)
            self._form.show(scene, skip={*draft.edits, self._form.key_of(self.focused)})
        wrong = self._problem.key if isinstance(self._problem, KeyProblem) else None
        self._form.mark(draft.edits, wrong)
        self._derived.set_class(self._problem is not None, "stale")
        self._out.placeholder = plain(fresh_folder(self._scene.name, self._root)).plain
        self._command.update(plain(f"$ {draft.command(self._folder())}"))
        self._explain()

    def _folder(self) -> Path:
        chosen = self._out.value.strip()
        return typed_path(chosen) if chosen else fresh_folder(self._scene.name, self._root)

    @on(events.DescendantFocus)
    def _explain(self) -> None:
        if self._problem:
            text = f"✗ {self._problem}"
        elif key := self._scene.keys.get(self._form.key_of(self.focused) or ""):
            text = f"{key.name}: {key.help}. Give {key.allowed}."
        else:
            text = _HELP.get(str(self.focused and self.focused.id), "")
        self._hint.set_class(self._problem is not None, "problem")
        self._hint.update(plain(text), layout=False)

    @on(Input.Changed)
    @on(Choice.Changed)
    def _edited(self, event: Input.Changed | Choice.Changed) -> None:
        field, edits = event.control, dict(self.draft.edits)
        if key := self._form.key_of(field):
            edits = self.draft.edits_with(key, field.value)
        elif field is self._quality:
            edits.pop(RESOLUTION, None)
        is_setting = field.id in ("quality", "backend", "precision")
        self._revise(edits=edits, **{str(field.id): field.value} if is_setting else {})

    def on_input_submitted(self) -> None:
        self.focus_next()

    @on(Button.Pressed, "#source")
    def action_pick(self) -> None:
        def load(source: str) -> None:
            self.attempt(partial(load_scene, source), partial(self._start_from, source))

        self.ask(Picker("Pick a scene", users_problems() | builtin_scenes() | toml_files()), load)

    @on(Button.Pressed, "#start")
    def action_start(self) -> None:
        draft, folder = self.draft, self._folder()

        def start() -> None:
            enqueue_run(draft.scene(), folder, RunOptions(draft.backend, draft.precision))

        self.attempt(start, lambda _: self.post_message(self.Watch(folder)), alone=True)

    @on(Button.Pressed, "#converge")
    def action_converge(self) -> None:
        """A typed folder that holds the same scene's series goes on from where it is."""
        draft, typed = self.draft, self._out.value.strip()

        def plan() -> ConvergenceSeries | EncounterSeries:
            scene = with_overrides(draft.base, draft.edits)  # the series chooses its own meshes
            proposal = fresh_folder(f"{scene.name[:50]}-converge", self._root)
            series = EncounterSeries if is_encounter(scene) else ConvergenceSeries
            return series(scene, typed_path(typed) if typed else proposal, TOLERANCE)

        def start(out: Path, tolerance: float) -> None:
            flags = [*draft.flags(out), f"--tolerance={tolerance}", "--quiet"]
            words = ["converge", *flags, "--", draft.source]
            self.post_message(self.StartJob("Converge", words, out / ANSWER_FILE, True))

        def ask(series: ConvergenceSeries | EncounterSeries) -> None:
            question = ENCOUNTER_QUESTION if is_encounter(series.scene) else QUESTION
            prompt = Prompt("Converge", question, f"{series.tolerance:g}", "Start", read_tolerance)
            self.ask(prompt, partial(start, series.folder))

        self.attempt(plan, ask, alone=True)

    def action_save(self) -> None:
        def save(text: str) -> Path:
            path, toml = typed_path(text), scene_toml(self.draft.scene())
            if os.path.lexists(path):
                raise InputError(f"{path} exists. Choose another name.")
            with writing(path):
                path.write_text(toml, "utf-8")
            return path

        proposal = free_path(Path(f"{safe_name(self._scene.name)[:60]}.toml"))
        prompt = Prompt("Save the scene", "Write it as TOML to this file:", proposal, "Save", save)
        self.ask(prompt, lambda path: self.show_info(f"Wrote {path}"))

    def action_copy(self) -> None:
        self.app.copy_to_clipboard(self.draft.command(self._folder()))
        self.show_info("Copied the command, if the terminal allows that.")
