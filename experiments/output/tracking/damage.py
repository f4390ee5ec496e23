"""SQLite stores that a full disk or a crash has cut short. mlflow would refuse them for ever."""

import sqlite3
from contextlib import closing
from itertools import count
from pathlib import Path

from filelock import FileLock

LOCK_SECONDS = 90
_SIGNATURE = b"SQLite format 3\0"
_SIDE_FILES = ("-journal", "-wal", "-shm", "")
_FILLED_AT_BIRTH = {"alembic_version", "workspaces", "experiments"}


def locked(database: Path) -> FileLock:
    """mlflow builds a new database in many steps, which two processes must not mix."""
    return FileLock(f"{database}.lock", timeout=LOCK_SECONDS)


def set_aside_if_damaged(database: Path) -> Path | None:
    """Rename a database that SQLite cannot read, since it may hold runs. Returns its new name."""
    if not _is_damaged(database):
        return None
    with locked(database):
        if not _is_damaged(database):
            return None
        names = (database.with_name(f"{database.name}.damaged-{number}") for number in count(1))
        aside = next(name for name in names if not name.exists())
        for ending in _SIDE_FILES:
            if (file := Path(f"{database}{ending}")).exists():
                file.rename(f"{aside}{ending}")
    return aside


def unused_revision(database: Path) -> str | None:
    """How far mlflow has built a store that holds nothing yet: "" at the very start. None for any other file."""
    if not database.is_file():
        return None
    with closing(sqlite3.connect(database)) as connection:

        def first(query: str) -> object:
            return next(connection.execute(query), (None,))[0]

        tables = {name for (name,) in connection.execute("SELECT name FROM sqlite_master WHERE type = 'table'")}
        if "experiments" not in tables or first("SELECT 1 FROM experiments WHERE name != 'Default'"):
            return None
        if any(first('SELECT 1 FROM "{}"'.format(name.replace('"', '""'))) for name in tables - _FILLED_AT_BIRTH):
            return None
        return str(("alembic_version" in tables and first("SELECT version_num FROM alembic_version")) or "")


def _is_damaged(database: Path) -> bool:
    """A file of another kind is the user's, and is not ours to move."""
    try:
        with database.open("rb") as file:
            if not _SIGNATURE.startswith(file.read(len(_SIGNATURE))):
                return False
        with closing(sqlite3.connect(database, timeout=0)) as connection:
            connection.execute("SELECT count(*) FROM sqlite_master")
    except (OSError, sqlite3.OperationalError):
        return False
    except sqlite3.DatabaseError:
        return True
    return False
