"""A table of a scenario set, opened on the rows of that set, and what each of its columns is for."""

from collections.abc import Mapping
from pathlib import Path

from experiments.reading.scenario_files.series import Reading
from experiments.reading.scenario_files.shocks import keep_one_set
from experiments.reading.scenario_files.source import Role
from experiments.reading.tables.header_units import header_units
from experiments.reading.tables.names import plain
from experiments.reading.tables.raw import RawTable, read_raw
from experiments.reading.tables.source import TableSource

ROLES: dict[Role, str] = {
    "path": "path, trial, simulation, sim, scenario, scen, trajectoire, num sim, sim id, path id, scenario id, "
    "iteration, n° scénario, n° simulation, num scénario, numéro de scénario, scenario number, simulation number",
    "step": "year, projection year, année, année de projection, month, projection month, mois, timestep, step, time, "
    "period, t, pas, période, pas de temps, mois de projection, horizon, projection date, date, temps, "
    "quarter, trimestre",
    "economy": "economy, économie, currency, devise",
    "class": "class, classe",
    "measure": "measure, mesure",
    "variable": "variable, name, nom, series, série, asset, actif, indicateur, risk factor, facteur de risque",
    "term": "term, os term, terme, maturity, maturité, tenor",
    "value": "value, valeur, values, valeurs",
}
"""The names of the columns that are no variables. The first that a table has counts."""
Roles = Mapping[Role, int]


def open_table(reading: Reading, folder: Path, file: str, in_folder: bool = False) -> RawTable | None:
    source = reading.source
    forms = source.model_dump(include={"sheet", "encoding", "separator", "decimal", "header_row"})
    known = [*", ".join(ROLES.values()).split(", "), *source.columns.values(), *(source.where or ())]
    raw = read_raw(TableSource(file=file, **forms), folder, reading.problems, known)
    if raw is None:
        return None
    _join_split_names(raw)
    # A folder's files need not all have the same columns.
    where = {
        name: values for name, values in (source.where or {}).items() if not in_folder or raw.find(name) is not None
    }
    reading.filtered |= where.keys()
    named = [raw.named(name, f"columns.{role}") for role, name in source.columns.items() if not in_folder]
    if None in named or not raw.filter(where):
        return None
    roles = roles_of(reading, raw)
    others = [at for at in range(len(raw.headers)) if at not in roles.values()]
    reading.shocks |= keep_one_set(raw, others, reading.shock)
    return raw


def roles_of(reading: Reading, raw: RawTable) -> dict[Role, int]:
    """By a name alone, or else by a name with a unit, such as "Term (months)"."""
    roles = {role: at for role, name in reading.source.columns.items() if (at := raw.find(name)) is not None}
    for forms in ([plain(each) for each in raw.headers], [_bare_name(each) for each in raw.headers]):
        for role, names in ROLES.items():
            free = [at for at in range(len(forms)) if at not in roles.values() and role not in roles]
            found = [at for name in names.split(", ") for at in free if forms[at] == plain(name)]
            roles |= {role: found[0]} if found else {}
    # Beside dates across, a column of dates is only that of the run.
    if (
        "step" in roles
        and plain(raw.headers[roles["step"]]) == "date"
        and len(raw.cells[roles["step"]].distinct()[0]) == 1
    ):
        del roles["step"]
    return roles


def _bare_name(header: str) -> str:
    """Without its unit, which may be the M of months."""
    return plain(header_units(header).name.removesuffix(" m"))


def _join_split_names(raw: RawTable) -> None:
    """Some exports do not quote a name such as NominalZCBP(Govt, 10, 3), so its commas split it."""
    headers: list[str] = []
    for header in raw.headers:
        if headers and headers[-1].count("(") > headers[-1].count(")"):
            headers[-1] += f", {header}"
        else:
            headers.append(header)
    if not any(cells.filled.any() for cells in raw.cells[len(headers) :]):
        raw.headers, raw.cells, raw.witnesses = headers, raw.cells[: len(headers)], range(len(headers))
