"""The examples in the docstrings of the public names run, and print what they show."""

import doctest
import inspect
import re
from pathlib import Path

import pytest

from tests.manual.test_public_names import public_names

# A class that two packages export is tested once.
PUBLIC = {name: each for _, name, each in public_names()}


def examples(name):
    """The doctests of a name and of its methods. No name is predefined, so each one imports what it uses."""
    return [test for test in doctest.DocTestFinder().find(PUBLIC[name], name, globs={}) if test.examples]


@pytest.mark.parametrize("name", [name for name in PUBLIC if examples(name)])
def test_the_example_runs(name, tmp_path_factory, monkeypatch):
    for test in examples(name):
        monkeypatch.chdir(tmp_path_factory.mktemp("example"))
        report = []
        runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.NORMALIZE_WHITESPACE)
        assert not runner.run(test, out=report.append).failed, "".join(report)


@pytest.mark.parametrize("name", [name for name, each in PUBLIC.items() if inspect.isfunction(each)])
def test_a_function_gives_its_parameters_and_an_example(name):
    function = PUBLIC[name]
    described = re.findall(r"^    \**(\w+):", inspect.getdoc(function), re.MULTILINE)
    assert [each for each in inspect.signature(function).parameters if each not in described] == []
    assert examples(name)


def test_the_reference_lists_every_public_name():
    page = (Path(__file__).parents[2] / "docs/api.md").read_text("utf-8")
    assert set(re.findall(r":: \w+\.(\w+)", page)) == PUBLIC.keys()
