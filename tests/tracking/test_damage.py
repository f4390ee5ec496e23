"""Stores cut short by a full disk, and by truncation."""

import sqlite3
from contextlib import closing
from pathlib import Path

from experiments.output.publishing import publish
from experiments.output.tracking.damage import set_aside_if_damaged, unused_revision
from tests.commands import almopt, limited
from tests.tracking.support import run_id

STORE = Path("mlflow.db")


def runs():
    with closing(sqlite3.connect(STORE)) as database:
        return database.execute("SELECT run_uuid, status FROM runs").fetchall()


def test_a_store_that_was_cut_short_does_not_break_later_runs(tmp_path, valued):
    full = almopt("value", "--scenarios=8", "--out=first", cwd=tmp_path, limit=limited("RLIMIT_FSIZE", 300_000))
    assert "mlflow could not record" in full.stderr
    assert unused_revision(STORE) is not None
    said = []
    second = run_id(publish(valued, "second", warn=said.append))
    assert (runs(), said, unused_revision(STORE)) == ([(second, "FINISHED")], [], None)

    cut = STORE.read_bytes()[:100_000]
    STORE.write_bytes(cut)
    third = run_id(publish(valued, "third", warn=said.append))
    assert runs() == [(third, "FINISHED")]
    assert "It is kept as mlflow.db.damaged-1" in said[0]
    assert Path("mlflow.db.damaged-1").read_bytes() == cut


def test_other_files_are_left_alone():
    STORE.write_text("my notes")
    assert set_aside_if_damaged(STORE) is None
    STORE.unlink()
    with closing(sqlite3.connect(STORE)) as database:
        database.executescript("CREATE TABLE experiments (name); CREATE TABLE runs (id); INSERT INTO runs VALUES (1)")
    assert (set_aside_if_damaged(STORE), unused_revision(STORE)) == (None, None)
