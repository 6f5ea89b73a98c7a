import doctest
import inspect
import pydoc
import shutil
from pathlib import Path

import pytest

import mainsmith
from mainsmith.tests.support import PUMPED, TOWN

FUNCTIONS = [name for name in mainsmith.__all__ if inspect.isfunction(getattr(mainsmith, name))]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_public_function_has_an_example_that_runs(name, tmp_path, monkeypatch):
    if "to_wntr(" in getattr(mainsmith, name).__doc__:
        pytest.importorskip("wntr")
    shutil.copy(PUMPED, tmp_path / "model.inp")
    shutil.copy(TOWN, tmp_path)
    monkeypatch.chdir(tmp_path)
    names = {"mainsmith": mainsmith, "Path": Path}
    example = doctest.DocTestParser().get_doctest(getattr(mainsmith, name).__doc__, names, name, None, None)
    failed, tried = doctest.DocTestRunner().run(example)
    assert (failed, tried > 0) == (0, True)


def test_help_shows_the_keywords_and_what_they_mean():
    shown = pydoc.plain(pydoc.render_doc(mainsmith.design))
    assert inspect.signature(mainsmith.design).parameters["min_pressure"].default == 20
    assert "min_pressure\n        Minimum pressure (m)." in shown
