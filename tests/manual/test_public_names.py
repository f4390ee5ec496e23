"""What programs may rely on. Add to `public.txt`; a line that changes must still accept every earlier call."""

import inspect
import re
from collections import Counter
from importlib import import_module
from pathlib import Path

import typer

from experiments.cli import app

PACKAGES = ("experiments", "actions", "optimizer", "simulator")
LISTED = Path(__file__).with_name("public.txt")
CALLED_CLASSES = ("Execution", "Switch", "Integer", "Real", "Choice")


def public_names():
    for package in PACKAGES:
        module = import_module(package)
        for name in module.__all__:
            yield package, name, getattr(module, name)


def without_types(function):
    signature = inspect.signature(function)
    parameters = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
    return str(signature.replace(parameters=parameters, return_annotation=signature.empty))


def commands(group, prefix):
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from commands(command, f"{prefix} {name}")
        else:
            words = [each.opts[0] if each.opts[0].startswith("-") else each.name.upper() for each in command.params]
            yield " ".join([prefix, name, *words])


def surface():
    names = [
        f"{package}.{name}" + (without_types(each) if inspect.isfunction(each) or name in CALLED_CLASSES else "")
        for package, name, each in public_names()
    ]
    return [*names, *commands(typer.main.get_command(app), "almopt")]


def test_the_public_surface_is_the_listed_one():
    assert surface() == LISTED.read_text().splitlines()


def test_the_manual_lists_every_public_name():
    page = (Path(__file__).parents[2] / "docs" / "api.md").read_text("utf-8")
    listed = re.findall(r"^\.\. auto\w+:: \w+\.(\w+)$", page, re.MULTILINE)
    assert sorted(listed) == sorted({name for _, name, _ in public_names()})


def test_no_two_classes_share_a_name():
    sources = [path for package in PACKAGES for path in (Path(__file__).parents[2] / package).rglob("*.py")]
    names = Counter(name for path in sources for name in re.findall(r"^class (\w+)", path.read_text("utf-8"), re.M))
    assert [name for name, count in names.items() if count > 1] == []
