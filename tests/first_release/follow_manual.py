"""Follow a manual with whichever release is on the path, and write down the names in every result.

python follow_manual.py MANUAL WORK, where WORK/example holds the files that `almopt init` wrote.
"""

import json
import os
import shutil
import sys
from pathlib import Path
from runpy import run_path

import experiments

run_examples = run_path(str(Path(__file__).parents[1] / "manual/examples.py"))["run_examples"]


def keys_of(value, place):
    if isinstance(value, dict):
        return {found for key, item in value.items() for found in (f"{place}.{key}", *keys_of(item, f"{place}.{key}"))}
    return {found for item in value for found in keys_of(item, f"{place}[]")} if isinstance(value, list) else set()


def names_of(result):
    columns = {name: dict.fromkeys(table.frame.columns) for name, table in result.tables.items()}
    return keys_of({"figures": result.figures, "metrics": result.metrics, "tables": columns}, result.kind)


def main(manual, work):
    made, names, create = [], {}, experiments.Result.__init__

    def remember(result, **fields):
        create(result, **fields)
        made.append(result)

    experiments.Result.__init__ = remember
    for page in [manual / "README.md", *sorted(manual.glob("docs/*.md"))]:
        os.chdir(shutil.copytree(work / "example", work / page.stem))
        for number, call in enumerate(run_examples(page)):
            names[f"{page.name} {number}: {call}"] = sorted(set().union(*map(names_of, made)))
            made.clear()
    (work / "names.json").write_text(json.dumps(names))


main(*map(Path, sys.argv[1:]))
