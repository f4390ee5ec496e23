"""A set in one table, which may be almopt's own export."""

from pathlib import Path, PurePath
from typing import get_args

import numpy as np

from experiments.reading.scenario_files.choosing import choose
from experiments.reading.scenario_files.opening import open_table, roles_of
from experiments.reading.scenario_files.series import Contents, Reading, numbered_paths
from experiments.reading.scenario_files.set_tables import SetTable
from experiments.reading.tables.limits import UnreadableError
from experiments.reading.tables.problems import listed, quoted
from simulator.scenarios.paths import Measure

FORMAT_VERSION = 1
FORMAT_COLUMN = "almopt_format"


def read_one_table(reading: Reading, folder: Path) -> Contents | None:
    raw = open_table(reading, folder, reading.source.file)
    if raw is None:
        return None
    roles, own = roles_of(reading, raw), [raw.find(name) for name in (FORMAT_COLUMN, "measure", "group")]
    if own[0] is not None:
        _check_version(raw.cells[own[0]][0])
        raw.filtered_by += [at for at in own if at is not None]
        roles = {role: at for role, at in roles.items() if at not in own}
    if not SetTable.fits(roles):
        raise UnreadableError(
            f"The columns {listed(raw.headers, 6)} are not those of a scenario set.",
            "It needs Trial and Timestep, or Simulation, Class, Measure and Term. Name yours with columns.path and "
            "columns.step. For a file per variable, give their folder.",
        )
    table = SetTable(reading, raw, roles, "", PurePath(reading.source.file).stem)
    series = table.series(choose(reading, table.found))
    if own[0] is None or reading.failed:
        return Contents(series)
    _, measure_at, group_at = own
    if measure_at is None or group_at is None or raw.cells[measure_at][0] not in get_args(Measure):
        raise UnreadableError("The export has lost its measure or its groups.", "Export it again.")
    measure = next(each for each in get_args(Measure) if each == raw.cells[measure_at][0])
    first_rows = np.unique(numbered_paths(raw, roles["path"])[1], return_index=True)[1]
    return Contents(series, np.nan_to_num(raw.numbers(group_at))[first_rows].astype(np.int64), measure)


def _check_version(version: str) -> None:
    if version != str(FORMAT_VERSION):
        raise UnreadableError(
            f"The export has format version {quoted(version)}, and this almopt reads up to {FORMAT_VERSION}.",
            "Upgrade almopt.",
        )
