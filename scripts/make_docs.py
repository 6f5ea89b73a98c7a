"""Write what the manual generates: the parameter reference, the strings to translate, the stub and the pictures."""

from __future__ import annotations

import ast
import html
import inspect
import re
import shutil
import tempfile
import textwrap
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication

from ..algorithms.base import GROUPS
from ..algorithms.parameters import label_in_dialog
from ..algorithms.provider import ALGORITHMS
from ..engine import api
from ..engine.core.columns import title
from ..engine.core.quantities import US_CUSTOMARY
from ..engine.report.colours import SUPPLY_CLASSES
from ..engine.solutions.fronts import FIGURE_COLUMNS
from ..engine.studies.reliability.study import INDICATORS
from ..layers.compat import ADVANCED
from ..layers.preferences import last_choices
from ..ui.menu import MODELS
from .demo import run_demo
from .desktop import follow_tutorial, take_tour
from .headless import start_qgis
from .package import ROOT

IMAGES = ROOT / "docs" / "images"
_PICTURE = re.compile(r"!\[.*\]\((.+)\)")


def _algorithms() -> list[Any]:
    return [QgsApplication.processingRegistry().algorithmById(f"mainsmith:{algorithm.ID}") for algorithm in ALGORITHMS]


def _table(parameters: list[Any]) -> Iterator[str]:
    yield "| Name | Label | Default | Meaning |\n|---|---|---|---|"
    for item in parameters:
        choices = "".join(
            f" {number}: {choice}." for number, choice in enumerate(item.options() if item.type() == "enum" else ())
        )
        default = "" if item.defaultValue() is None else f"{item.defaultValue():g}"
        if (in_dialog := item.guiDefaultValueOverride()) is not None and item.name().lower() not in last_choices():
            default = f"{default or 'unset'}; {in_dialog:g} in the dialog"
        label = item.description() + " ¹" * bool(item.flags() & ADVANCED)
        yield f"| `{item.name()}` | {label} | {default} | {item.help()}{choices} |"
    yield ""


def reference() -> str:
    algorithms = {algorithm.name(): algorithm for algorithm in _algorithms()}
    shared = [item for item in algorithms["exportinp"].parameterDefinitions() if not item.isDestination()]
    lines = [
        "# Parameter reference\n",
        "`make docs` writes this page from the algorithms themselves. ¹ marks parameters under Advanced. On the "
        "command line a\n"
        "study's parameter is a flag (`--min-pressure`), and in Python a keyword (`min_pressure`).\n",
        "## The network\n",
        *_table(shared),
    ]
    for name, algorithm in algorithms.items():
        in_shared = {item.name() for item in shared} if algorithm.parameterDefinition("NODES") else set()
        lines += [
            f"## `mainsmith:{name}`: {algorithm.displayName()}\n",
            algorithm.SUMMARY + " It takes [the network](#the-network), and:" * bool(in_shared) + "\n",
        ]
        lines += _table([item for item in algorithm.parameterDefinitions() if item.name() not in in_shared])
        if values := [
            f"`{item.name()}`"
            for item in algorithm.outputDefinitions()
            if not algorithm.parameterDefinition(item.name())
        ]:
            lines.append(f"For models it also returns {', '.join(values)}.\n")
    return "\n".join(lines)


def translation_source() -> str:
    """pylupdate would miss the labels that the engine declares, so they are gathered here."""
    texts = {
        *GROUPS.values(),
        *MODELS.values(),
        *map(title, (*FIGURE_COLUMNS, *INDICATORS)),
        *(label for _, label, _ in SUPPLY_CLASSES),
        "None",
    }
    for algorithm in _algorithms():
        texts |= {algorithm.TITLE, algorithm.SUMMARY, *(item.description() for item in algorithm.outputDefinitions())}
        for item in algorithm.parameterDefinitions():
            texts |= {item.description(), item.help(), *(item.options() if item.type() == "enum" else ())}
            texts.add(label_in_dialog(item))
    for path in (path for folder in ("algorithms", "layers", "ui") for path in (ROOT / folder).rglob("*.py")):
        calls = (
            node
            for node in ast.walk(ast.parse(path.read_text()))
            if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "tr"
        )
        texts |= {str(call.args[0].value) for call in calls if isinstance(call.args[0], ast.Constant)}
    messages = "".join(
        f'<message><source>{html.escape(text)}</source><translation type="unfinished"/></message>\n'
        for text in sorted(texts)
    )
    return f'<!DOCTYPE TS>\n<TS version="2.1"><context><name>Mainsmith</name>\n{messages}</context></TS>\n'


def stub() -> str:
    """An editor does not run code, so the keywords that the settings declare are written out for it."""
    functions = {name: item for name in api.__all__ if inspect.isfunction(item := getattr(api, name))}
    classes = (name for name in api.__all__ if name not in functions)
    lines = [
        "# `make docs` writes this file from engine/api.py and the settings.",
        "from collections.abc import Sequence\nfrom pathlib import Path\nfrom typing import Any\n",
        "from wntr.network import WaterNetworkModel\n",
        *(f"from .engine.api import {name} as {name}" for name in classes),
        "from .engine.api import Comparison, NetworkLike, TableLike\nfrom .engine.network.elements import Network\n",
        f"__version__: str\n__all__ = {api.__all__}\n\ndef classFactory(iface: Any) -> Any: ...",
    ]
    for name, function in functions.items():
        signature = inspect.signature(function)
        lines.append(f"def {name}(")
        for kind, items in groupby(signature.parameters.values(), lambda item: item.kind):
            lines += ["    *,"] * (kind == inspect.Parameter.KEYWORD_ONLY)
            for item in items:
                default = "" if item.default is item.empty else f" = {item.default!r}"
                lines.append(f"    {item.name}: {item.annotation}{default},")
        words = inspect.cleandoc(function.__doc__ or "").split("\n\nKeywords")[0]
        lines += [f") -> {signature.return_annotation}:", textwrap.indent(f'"""{words}\n"""\n', "    ")]
    return "\n".join(lines)


GENERATED = {
    ROOT / "docs" / "parameters.md": reference,
    ROOT / "i18n" / "mainsmith.ts": translation_source,
    ROOT / "__init__.pyi": stub,
}


def pictures_in_the_manual() -> set[Path]:
    pages = (ROOT / "README.md", *(ROOT / "docs").glob("*.md"))
    return {page.parent / name for page in pages for name in _PICTURE.findall(page.read_text(encoding="utf-8"))}


def take_pictures() -> None:
    # QGIS marks every layer in the system's temporary folder with a warning.
    with tempfile.TemporaryDirectory(dir=ROOT / ".build") as folder:
        tour, tutorial = Path(folder, "tour"), Path(folder, "tutorial")
        for seen in (take_tour(tour), follow_tutorial(tutorial, US_CUSTOMARY)):
            if seen["python_errors"]:
                raise SystemExit(seen["python_errors"][0])
        run_demo(tour, 12)
        for picture in pictures_in_the_manual():
            shutil.copy((tour if picture.parent == IMAGES else tutorial) / picture.name, picture)


if __name__ == "__main__":
    application = start_qgis()
    for file, make in GENERATED.items():
        file.write_text(make(), encoding="utf-8")
    take_pictures()
    application.exitQgis()
