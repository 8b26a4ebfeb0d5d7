"""A new run that shares another's past: its series and its last checkpoint."""

import shutil
from pathlib import Path

from bbh.store.checkpoints import Checkpoint, write_checkpoint
from bbh.store.control import locked, writing
from bbh.store.creation import require_vacant
from bbh.store.description import Description, write_description
from bbh.store.series import piece_path, pieces_for


def branch_run(source: Path, out: Path, description: Description, checkpoint: Checkpoint) -> None:
    with writing(out):
        require_vacant(out)
        out.mkdir(parents=True, exist_ok=True)
    with locked(out), writing(out):
        for name in ("series", "checkpoints"):
            (out / name).mkdir()
        for index in range(pieces_for(checkpoint.rows)):
            shutil.copyfile(piece_path(source, index), piece_path(out, index))
        write_checkpoint(out, checkpoint, description.provenance)
        write_description(out, description)
