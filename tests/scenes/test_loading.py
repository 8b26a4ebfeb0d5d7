"""Files and overrides as people write them: read rightly, or refused with the cause."""

import codecs

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bbh.scenes.errors import InputError
from bbh.scenes.keys import KeyProblem
from bbh.scenes.loading import MAX_EXTENDS, load_scene, parse_assignments, resumed_scene
from bbh.scenes.problems import known_keys
from bbh.scenes.writing import show_scene

CLEAN = """\
# Müller's run at 20 °C
extends = "II-FID"
name = "1d-6, True"
[binary]
mass_ratio = 0.5
sense = "retrograde"
precession = false
[disc]
q = 2e-6
lambda = 4.0
[sink]
eval_radii = [0.06, 0.07]
"""
MEANT = {
    "name": "1d-6, True",
    "binary": {"mass_ratio": 0.5, "sense": "retrograde", "precession": False},
    "disc": {"q": 2e-6, "lambda": 4},
    "sink.eval_radii": (0.06, 0.07),
}


@pytest.fixture
def load(tmp_path):
    def write_and_load(content, *arguments):
        path = tmp_path / "ma scène.toml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_scene(path, *arguments)

    return write_and_load


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")),
        *(CLEAN.encode(name) for name in ("utf-32", "cp1252", "cp437", "mac-roman")),
        codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
        CLEAN.replace("\n", "\r\n") + "\x1a",
        CLEAN.replace("\n", "\r"),
        CLEAN.upper().replace("1D-6, TRUE", "1d-6, True"),
        CLEAN.replace("mass_ratio", "Mass-Ratio").replace("false", "False"),
        CLEAN.replace("4.0", "4").replace("0.5", '" 0.5"').replace("false", '"no"'),
        CLEAN.replace("2e-6", "2d-6").replace("0.5", ".5").replace("4.0", "4."),
        CLEAN.replace("2e-6", "2.0D−06 # Fortran").replace("0.06", "6d-2").replace("0.5", "1/2"),
        CLEAN.replace('"retrograde"', "“retrograde”").replace('"II-FID"', "ii-fid"),
        CLEAN.replace(" = ", "\N{NO-BREAK SPACE}= "),
        CLEAN.replace("[0.06, 0.07]", '"0.06, 0.07"'),
    ],
    ids=lambda _: "",
)
def test_other_spellings_give_the_same_scene(load, content):
    assert load(content) == load_scene("II-FID", MEANT)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.5", "0,5", r"scène.toml, line 5: .*0,5 has a comma"),
        ("0.5", '"0,5"', r"scène.toml, line 5: .*0,5 has a comma"),
        ("2e-6", "2,5d-6", r"line 9: .*has a comma"),
        ("0.07]", "0,07]", r"line 12: .*has a comma"),
        ("mass_ratio", "mas_ratio", r"line 5: Unknown key .*Did you mean binary.mass_ratio\?"),
        ("[disc]", "[disk]", r"line 9: Unknown key disk.q. Did you mean disc.q\?"),
        ("retrograde", "retro", r"line 6: .*Did you mean retrograde\?"),
        ("0.5", "nan", r"line 5: binary.mass_ratio = nan is NaN"),
        ("4.0", "1d999", r"line 10: disc.lambda = inf is infinite"),
        ("0.5", "2", r"line 5: .*out of range. Give a number from 0.001 to 1"),
        ("0.5", "true", r"line 5: .*is not a number"),
        ("0.5", "2024-01-01", r"line 5: .*is not a number"),
        ("0.5", "", r"line 5: .*not valid TOML"),
        ("0.06", "0.045", r"line 12: .*under r_s \+ √2 cells"),
        ("II-FID", "II-FIT", r"line 2: .*Did you mean II-FID\?"),
        ('"II-FID"', '"C:\\Users\\me.toml"', r"line 2: .*single quotes"),
        ("q = 2e-6", "q = 2e-6\nQ = 3e-6", r"disc.q is given twice"),
        ("True", "\\u001b[2J", r"line 3: .*control character"),
    ],
)
def test_a_mistake_in_a_file_is_named_with_its_line(load, old, new, message):
    with pytest.raises(InputError, match=message) as refusal:
        load(CLEAN.replace(old, new))
    assert str(refusal.value).isprintable()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "holds no keys"),
        ('name = "Müller"'.encode("cp1252"), "line 1: the text is not UTF-8"),
        (b"\x89HDF\r\n\x1a\n\0\0\0" + b"data" * 50, "not a text file"),
        ("# padding\n" * 30_000, "limit of 256 kB"),
        ("name = " + "[" * 4000, "nested too deeply"),
        ("time.end = " + "9" * 5000, "too long"),
        ("a" + ".a" * 4000 + " = 1", "nested too deeply"),
    ],
    ids=lambda _: "",
)
def test_what_is_no_scene_file_is_refused(load, content, message):
    with pytest.raises(InputError, match=message):
        load(content)


@pytest.mark.parametrize(
    ("name", "overrides", "message"),
    [
        ("I-FID", {"sink.radius": 0.15, "binary.eccentricity": 0.8}, "overlap at pericentre"),
        ("I-FID", {"sink.radius": 0.005, "mesh.extra_levels": 0}, "smaller than a cell"),
        ("I-eb0.5", {"sink.eval_radii": 0.47}, "overlaps the other sink"),
        ("I-FID", {"mesh.cells_per_a": 8000}, "limits are 50,000,000 and 16"),
        ("I-FID", {"mesh.extra_levels": 11, "sink.eval_radii": 0.041}, "17 levels"),
        ("I-FID", {"output.frames_per_orbit": 9000, "output.frame_orbits": 50}, "limit is 100,000"),
        ("I-FID", {"output.series_interval": 1e-4, "time.end": 1e4}, "rows; the limit"),
        ("I-FID", {"disc.h": 0.5, "disc.q": 1e-12}, "sound speed"),
        ("I-FID", {"numerics.cfl": 0.6}, "to 0.5"),
        ("I-FID", {"mesh.extra_levels": 1.5}, "not whole"),
        ("I-FID", {"sink.radius": "0,04"}, "has a comma"),
        ("I-FID", {"sink.radius": [0.04] * 3}, "holds 3 values"),
        ("I-FID", {"eccentricity": 0.1}, r"Did you mean binary.eccentricity\?"),
        ("I-FID", {"wind.mach": 3}, "no meaning in a binary scene"),
        ("BHL", {"disc.lambda": 3}, "no meaning in a wind scene"),
        ("BHL", {"sink.radius": [0.01, 0.02]}, "one body"),
    ],
)
def test_an_impossible_scene_is_refused_and_a_key_blamed(name, overrides, message):
    with pytest.raises(KeyProblem, match=message) as refusal:
        load_scene(name, overrides)
    assert refusal.value.key in known_keys() or refusal.value.key in overrides


@pytest.mark.parametrize("name", ["", "missing.toml", "a\0b", "x" * 5000, "~nobody-at-all/a"])
def test_an_unknown_scene_is_refused(name):
    with pytest.raises(InputError, match="no built-in scene or file"):
        load_scene(name)


def test_set_arguments_and_python_values():
    typed = ["Disc.Q = 2d-6", "binary.sense='Retrograde'", "sink.radius=[0.04, .03]", "name=a=b"]
    overrides = parse_assignments([*typed, "time.end=1", "TIME.END=30", "mesh.box=AUTO"])
    assert load_scene("I-LB", overrides) == load_scene(
        "I-ret",
        {"disc__q": 2e-6, "sink.radius": np.array([0.04, 0.03]), "time.end": np.int64(30)}
        | {"name": "a=b"},
    )
    with pytest.raises(InputError, match="needs a value"):
        parse_assignments(["time.end"])


def test_quality_wins_over_a_file_and_overrides_over_both(load):
    content = "mesh.cells_per_a = 100"
    assert (load(content).name, load(content).quality) == ("ma scène", "custom")
    assert load(content, {}, "Preview").mesh.cells_per_a == 61.44
    assert load(content, {"mesh.cells_per_a": 80}, "paper").mesh.cells_per_a == 80
    with pytest.raises(InputError, match="Did you mean preview"):
        load(content, {}, "preveiw")


def test_extends_is_relative_to_the_file_and_is_bounded(tmp_path):
    (tmp_path / "0.toml").write_text('extends = "I-ret"\ntime.end = 300')
    for link in range(1, MAX_EXTENDS + 2):
        (tmp_path / f"{link}.toml").write_text(f'extends = "{link - 1}.toml"\ngas.gamma = 1.{link}')
    scene = load_scene(tmp_path / "2.toml")
    assert (scene.binary.sense, scene.time.end, scene.gas.gamma) == ("retrograde", 300, 1.2)
    with pytest.raises(InputError, match=f"over {MAX_EXTENDS} files deep"):
        load_scene(tmp_path / f"{MAX_EXTENDS + 1}.toml")
    (tmp_path / "0.toml").write_text('extends = "./1.toml"')
    with pytest.raises(InputError, match=r"cycle: 1\.toml → 0\.toml → 1\.toml"):
        load_scene(tmp_path / "1.toml")


def test_a_resume_may_change_times_and_outputs_only():
    scene = load_scene("II-FID", MEANT)
    assert resumed_scene(scene, {"time.end": 900, "gas.gamma": "1.6"}).time.end == 900
    with pytest.raises(InputError, match=r"cannot change gas\.gamma.*new run"):
        resumed_scene(scene, {"gas.gamma": 1.4})


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(
    st.sampled_from(["I-FID", "BHL"]),
    st.sampled_from([name for name in known_keys() if not name.startswith("physical.")]).flatmap(
        lambda name: st.tuples(
            st.just(name),
            st.sampled_from(
                [
                    known_keys()[name].low,
                    known_keys()[name].high,
                    *known_keys()[name].choices,
                    None,
                    [[1]],
                ]
            )
            | st.floats()
            | st.text(max_size=8),
        )
    ),
)
def test_any_value_gives_a_scene_or_a_message(name, assignment):
    try:
        scene = load_scene(name, dict([assignment]))
    except InputError as error:
        assert str(error).isprintable()
    else:
        assert "cell-steps" in show_scene(scene)
