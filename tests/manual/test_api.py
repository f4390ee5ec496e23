"""The examples in the docstrings of the public names run, and print what they show."""

import doctest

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
