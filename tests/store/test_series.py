import numpy as np
import pytest
from stored import made_up_flow, queued_run

from bbh import InputError
from bbh.store import series as series_module
from bbh.store.files import DamagedFile
from bbh.store.series import flatten, piece_path
from bbh.store.writer import RunWriter


@pytest.fixture(autouse=True)
def short_pieces(monkeypatch):
    monkeypatch.setattr(series_module, "PIECE_ROWS", 8)


@pytest.fixture
def run(tmp_path):
    return queued_run(tmp_path / "run")


def writer_at(run, rows):
    writer = RunWriter(run.path, run.description, rows)
    writer.roll_back(0.0)
    return writer


def add_rows(writer, count, mdot=1.0):
    for _ in range(count):
        row = np.zeros((), writer.description.row_type)
        row["t"], row["dt"], row["mdot"] = writer.series.rows + 1, 1, mdot
        writer.series.append(row)


def publish(writer):
    writer.refresh_live(made_up_flow(writer.description.mesh))


def test_a_run_that_has_not_started_has_an_empty_series_of_the_right_shape(run):
    assert run.series["force_acc"].shape == (0, 2, 3, 2, 2)


@pytest.mark.parametrize("sealed", [0, 5, 8, 16, 19])
def test_sealed_and_live_rows_join_from_any_first_row(run, sealed):
    writer = writer_at(run, 0)
    add_rows(writer, sealed)
    writer.series.seal()
    add_rows(writer, 3)
    publish(writer)
    for first in range(sealed + 6):
        times = run.read_series([], first)["t"]
        assert times.tolist() == list(range(first + 1, sealed + 4))


def test_rows_that_are_both_live_and_sealed_come_once(run):
    writer = writer_at(run, 0)
    add_rows(writer, 3)
    publish(writer)
    add_rows(writer, 7)
    assert run.series["t"].tolist() == list(range(1, 9))


def test_only_the_chosen_columns_are_read(run):
    assert list(run.read_series(["mdot"])) == ["t", "dt", "mdot"]
    with pytest.raises(InputError, match="no column 'mdto'"):
        run.read_series(["mdto"])


def test_a_follower_takes_new_rows_without_opening_old_pieces(run):
    writer, follower = writer_at(run, 0), run.follow(["mdot"])
    assert not follower.poll()
    add_rows(writer, 18)
    publish(writer)
    assert follower.poll()
    piece_path(run.path, 0).write_bytes(b"not read again")
    assert not follower.poll()
    add_rows(writer, 20)
    publish(writer)
    assert follower.poll()
    assert follower.series["t"].tolist() == list(range(1, 39))


@pytest.mark.parametrize("redone", [0, 20])
def test_a_follower_notices_rows_that_a_resume_took_back(run, redone):
    writer, follower = writer_at(run, 0), run.follow(["mdot"])
    add_rows(writer, 20)
    publish(writer)
    follower.poll()
    writer = writer_at(run, 5)
    add_rows(writer, redone, mdot=2.0)
    publish(writer)
    assert follower.poll()
    assert follower.rewinds == 1
    assert follower.series["mdot"][:, 0, 0, 0].tolist() == [1.0] * 5 + [2.0] * redone


def test_a_flipped_bit_or_a_missing_piece_is_refused_by_name(run):
    writer = writer_at(run, 0)
    add_rows(writer, 20, mdot=np.pi)
    writer.series.seal()
    piece = piece_path(run.path, 1)
    content = bytearray(piece.read_bytes())
    content[content.index(np.float64(np.pi).tobytes())] ^= 1
    piece.write_bytes(content)
    with pytest.raises(DamagedFile, match=r"00001\.h5 is damaged"):
        run.read_series()
    piece.unlink()
    with pytest.raises(DamagedFile, match=r"00001\.h5 is missing"):
        run.read_series()
    with pytest.raises(DamagedFile, match=r"00001\.h5 is missing"):
        writer_at(run, 20)


def test_a_live_file_lost_to_a_power_cut_is_passed_over(run):
    writer = writer_at(run, 0)
    add_rows(writer, 10)
    (run.path / "live.h5").write_bytes(b"")
    assert len(run.series["t"]) == 8
    assert run.live_frame() is None


def test_flat_columns_are_named_by_their_axes():
    force = np.arange(24.0).reshape(1, 2, 3, 2, 2)
    flat = flatten({"t": np.ones(1), "force_acc": force})
    assert list(flat)[:2] == ["t", "force_acc_paper_r0_body1_x"]
    assert flat["force_acc_comoving_r2_body1_y"] == force[0, 1, 2, 0, 1]
