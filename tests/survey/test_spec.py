import pytest

from bbh.analysis.published import published_table
from bbh.scenes.catalogue import builtin_surveys
from bbh.scenes.errors import InputError
from bbh.survey.durations import format_duration, makespan, parse_duration
from bbh.survey.spec import Cluster, load_survey

GRID = """\
scene = "I-FID"  # für später
quality = "preview"
[set]
"time.end" = 300
"disc.q" = 1e-6
[vary]
"binary.eccentricity" = [0.0, 0.2]
"disc.lambda" = [2.5, 5]
"""


@pytest.fixture
def load(tmp_path):
    def load(content, *arguments, **options):
        path = tmp_path / "survey.toml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_survey(path, *arguments, **options)

    return load


def test_every_combination_is_a_case_named_after_its_values(load):
    survey = load(GRID)
    assert {c.name: (c.scene.binary.eccentricity, c.scene.disc.lambda_) for c in survey.cases} == {
        "I-FID_eccentricity=0_lambda=2.5": (0, 2.5),
        "I-FID_eccentricity=0_lambda=5": (0, 5),
        "I-FID_eccentricity=0.2_lambda=2.5": (0.2, 2.5),
        "I-FID_eccentricity=0.2_lambda=5": (0.2, 5),
    }
    assert {(c.scene.quality, c.scene.time.end) for c in survey.cases} == {("preview", 300)}
    assert survey.varied == ("binary.eccentricity", "disc.lambda")


@pytest.mark.parametrize(
    "content",
    [
        GRID.encode("utf-8-sig"),
        GRID.encode("utf-16"),
        GRID.encode("cp1252"),
        GRID.replace("\n", "\r\n"),
        GRID.upper(),
        GRID.replace("1e-6", "1d-6"),
        GRID.replace("[2.5, 5]", '["2.5", "5.0"]'),
        GRID.replace('"disc.lambda"', "disc.lambda"),
        GRID.replace('scene = "I-FID"', 'scenes = ["i-fid"]'),
    ],
)
def test_a_file_as_people_save_it_gives_the_same_survey(load, content):
    assert load(content) == load(GRID)


def test_listed_cases_are_crossed_with_scenes_and_axes(load):
    survey = load("""
        scene = ["I-FID", "II-FID"]
        vary.quality = ["preview", "paper"]
        [[case]]
        gas.gamma = 1.4
        [[case]]
        scene = "BHL"
        name = "wind"
    """)
    assert [(case.name, case.scene.quality) for case in survey.cases] == [
        (f"{name}_quality={quality}", quality)
        for name in ("I-FID_gamma=1.4", "II-FID_gamma=1.4", "wind")
        for quality in ("preview", "paper")
    ]


def test_the_command_line_wins_over_the_file(load):
    survey = load(GRID + '"mesh.cells_per_a" = [40, 50]', {"disc.lambda": "3"}, "paper")
    assert [case.name for case in survey.cases] == [
        "I-FID_eccentricity=0",
        "I-FID_eccentricity=0.2",
    ]
    assert {(c.scene.quality, c.scene.disc.lambda_) for c in survey.cases} == {("paper", 3)}


def test_frames_are_kept_only_if_asked_for(load):
    assert load(GRID).cases[0].scene.output.frames_per_orbit == 0
    asked = load(GRID, {"output.frames_per_orbit": 24})
    assert asked.cases[0].scene.output.frames_per_orbit == 24


def test_a_scene_file_is_found_beside_the_survey(load, tmp_path):
    (tmp_path / "my scène.toml").write_text('extends = "I-ret"')
    (case,) = load('scene = "my scène.toml"').cases
    assert (case.name, case.scene.binary.sense) == ("my_scène", "retrograde")


def test_a_name_cannot_lead_out_of_the_survey(load):
    (case,) = load('scene = "I-FID"\nset.name = "../../$(x); y"').cases
    assert case.name == "_.._x_y"


def test_the_slurm_table(load):
    cluster = load(GRID + '[Slurm]\nPartition = "gpu"\ntime = "1h30m"\ngpus = "1"').cluster
    assert cluster == Cluster(partition="gpu", time=90, gpus=1)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "No scene is named"),
        ("scene = []", "makes 0 runs"),
        ("scene = 3", "line 1: scene takes names"),
        ('scene = "I-FDI"', "Did you mean I-FID"),
        (GRID.replace("[vary]", "[vray]"), "Unknown key vray. Did you mean vary"),
        (GRID.replace("disc.lambda", "disc.lamda"), "line 8: Unknown key disc.lamda.*disc.lambda"),
        (GRID.replace("0.2]", "1.2]"), "line 7: binary.eccentricity = 1.2 is out of range"),
        (GRID.replace("[2.5, 5]", "[2,5, 5]"), "line 8: .* decimal commas"),
        (GRID.replace("[2.5, 5]", "5"), "line 8: .* needs a list"),
        (GRID + '"time.end" = [1, 2]', "both varied and set"),
        (GRID + '"sink.radius" = [0.04, 0.45]', "in the case I-FID .*radius=0.45"),
        (GRID + f'"disc.h" = {[0.01] * 20}\n"disc.beta" = {[1] * 20}', "1600 runs"),
        ('scene = "I-FID"\ncase = [1]', "headed"),
        ('scene="BHL"\n[[case]]\nname="a"\n[[case]]\nname="A"\nwind.mach=1', "share the folder"),
        (GRID + '[slurm]\npartition = "a\\n#SBATCH --x"', "line 10: .*not a word"),
        (GRID + '[slurm]\npartiton = "a"', "Did you mean partition"),
        pytest.param("#" * 300_000, "over the limit", id="large"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(load, content, message):
    with pytest.raises(InputError, match=message):
        load(content)


def test_the_built_in_surveys():
    assert all(load_survey(name).cases for name in builtin_surveys())
    paper = load_survey("Paper").cases
    assert {case.name for case in paper} == {row.scene for row in published_table()}
    assert len(paper) == 39
    assert {case.scene.quality for case in paper} == {"standard"}
    assert [c.scene.wind.mach for c in load_survey("bhl").cases] == [0.5, 1, 1.4, 2, 3, 4, 5]
    gases = [case.scene.gas for case in load_survey("eos").cases]
    assert [gas.gamma for gas in gases[:4]] == [1.6, 1.4, 1.2, 1.1]
    assert gases[4].eos == "isothermal"


@pytest.mark.parametrize("text", ["1.5h", "90m", "1h 30min", "5400", "01:30:00", "0-01:30:00"])
def test_durations(text):
    assert parse_duration(text, "it") == 5400
    assert format_duration(5400) == "1 h 30 min"


@pytest.mark.parametrize("text", ["", "0s", "-1h", "1:30", "1,5h", "nan", "2x", "1h30"])
def test_doubtful_durations_are_refused(text):
    with pytest.raises(InputError, match="not a length of time"):
        parse_duration(text, "it")


def test_the_estimate_fills_the_first_free_core():
    assert makespan([5, 3, 2, 1], jobs=2) == 6
