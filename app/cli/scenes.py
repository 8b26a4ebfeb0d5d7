"""`bbh scenes` and `bbh show`"""

from bbh.cli.options import AsJson, ProblemFiles, Quality, SceneName, Settings
from bbh.cli.terminal import note, print_json, say


def scenes(as_json: AsJson = False) -> None:
    """List the built-in scenes."""
    from bbh.scenes.catalogue import builtin_scenes

    described = builtin_scenes()
    if as_json:
        print_json([{"name": name, "description": text} for name, text in described.items()])
        return
    width = max(map(len, described))
    say("\n".join(f"{name:<{width}}  {text}" for name, text in described.items()))


def show(
    scene: SceneName,
    settings: Settings = None,
    quality: Quality = None,
    problem: ProblemFiles = None,
) -> None:
    """Check a scene and print it in full, with its mesh and cost."""
    from bbh.scenes.loading import load_scene, parse_assignments
    from bbh.scenes.sinks import roche_warnings
    from bbh.scenes.writing import show_scene
    from bbh.survey.durations import expected_speed

    loaded = load_scene(scene, parse_assignments(settings or ()), quality)
    say(show_scene(loaded, expected_speed()).rstrip("\n"))
    for warning in roche_warnings(loaded):
        note(warning)
