"""The example's own files, saved in each form, give the very same inputs, and so the same figures."""

from importlib.resources import files

import pytest

from tests.reading.forms import FORMS
from tests.reading.support import flat


@pytest.mark.parametrize("kind", ["bonds", "equities", "model_points", "lapses", "mortality", "curve"])
def test_every_form(desk, kind):
    text = (files("experiments") / "examples" / "2017" / f"{kind}.csv").read_text(encoding="utf-8")
    settings = {"ultimate_forward_rate": 0.042} if kind == "curve" else {}
    expected = desk.read(kind, text, **settings)
    assert expected is not None, desk.errors
    for name, save in FORMS.items():
        assert flat(desk.read(kind, save(text), **settings)) == flat(expected), (name, desk.errors)
