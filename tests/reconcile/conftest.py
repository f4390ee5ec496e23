import pandas as pd
import pytest

from experiments import load_study, reconcile, write_example, write_reconciliation_template

SMALL = {"years": 12, "scenarios.paths": 64}


class Bench:
    """The example over a few years, and tables to set beside it."""

    def __init__(self, folder):
        self.folder, self._count = folder, 0
        write_example(folder)
        self.own = self.template()
        """The certainty-equivalent path."""

    def file(self, ending=".csv"):
        self._count += 1
        return self.folder / f"table{self._count}{ending}"

    def study(self, changes=None, **settings):
        keys = {f"reconcile.{key}": each for key, each in settings.items()}
        return load_study(self.folder, SMALL | (changes or {}) | keys)

    def template(self, changes=None, runs=("certainty_equivalent",), **options):
        file = write_reconciliation_template(self.study(changes), self.file(), runs, **options)
        return pd.read_csv(file)

    def edited(self, name, edit):
        """The changes of a study that reads an edited copy of one of its files."""
        table, file = pd.read_csv(self.folder / f"{name}.csv"), self.file()
        edit(table)
        table.to_csv(file, index=False)
        return {f"{name}.file": str(file)}

    def reconcile(self, table, changes=None, winner=None, **settings):
        file = self.file()
        file.write_text(table if isinstance(table, str) else table.to_csv(index=False), "utf-8")
        return reconcile(self.study(changes, **settings), file, winner=winner)

    def of(self, *items):
        return self.own[self.own["item"].isin(items)].copy()

    def figure(self, item, year=None):
        rows = self.of(item)
        return float((rows if year is None else rows[rows["year"] == year])["amount"].iloc[0])


@pytest.fixture(scope="session")
def bench(tmp_path_factory):
    return Bench(tmp_path_factory.mktemp("reconcile"))


def first(result):
    found = result["first_difference"]
    return found and (found["year"], found["item"])


def said(result):
    return "\n".join([*result.answer, *result.warnings, *result.notices])
