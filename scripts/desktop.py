"""Start QGIS Desktop on a virtual screen with an empty profile, and take a tour through the plugin's ZIP."""

from __future__ import annotations

import json
import os
import subprocess
from pathlib import Path
from typing import Any

from .package import build_zip
from .tutorial import steps


def take_tour(folder: Path, script: str = "desktop_tour.py") -> dict[str, Any]:
    """Pictures of each screen are left in `folder`.

    Unless MAINSMITH_PACKAGES is set, the tour installs the packages too.
    """
    build_zip(folder)
    environment = {
        name: value for name, value in os.environ.items() if name not in ("PYTHONPATH", "QGIS_CUSTOM_CONFIG_PATH")
    }
    environment |= {"QT_QPA_PLATFORM": "xcb", "MAINSMITH_TOUR": str(folder), "PYTHONPATH": str(Path(__file__).parent)}
    # The news feed would call home.
    (settings := folder / "settings.ini").write_text(
        "[core]\nNewsFeed\\httpsfeedqgisorg\\disabled=true\n[PythonPlugins]\nprocessing=true\n"
    )
    qgis = [
        "qgis",
        "--nologo",
        "--noversioncheck",
        "--profiles-path",
        str(folder / "profile"),
        "--globalsettingsfile",
        str(settings),
    ]
    command = [
        "xvfb-run",
        "-a",
        "-s",
        "-screen 0 1440x900x24",
        *qgis,
        "--code",
        str(Path(__file__).with_name(script)),
    ]
    with (log := folder / "qgis.log").open("w") as output:
        subprocess.run(command, env=environment, cwd=folder, stdout=output, stderr=subprocess.STDOUT, timeout=1800)
    if not (folder / "seen.json").exists():
        # A crash makes QGIS print its stack, whose top is what matters.
        said = log.read_text(errors="replace")
        raise RuntimeError(f"QGIS ended before the tour did. All of it is in {log}.\n{said[:8000]}")
    return json.loads((folder / "seen.json").read_text())


def follow_tutorial(folder: Path, system: int) -> dict[str, Any]:
    """Each report is left in `folder` too, with a picture of its top. QGIS must have been started."""
    folder.mkdir(exist_ok=True)
    (folder / "steps.json").write_text(json.dumps(steps(system)))
    seen = take_tour(folder, "desktop_tutorial.py")
    for report in folder.glob("*.html"):
        picture_of_page(report, folder / f"{report.stem}_report.png")
    return seen


def picture_of_page(page: Path, picture: Path, height: int = 800) -> None:
    flags = "--headless --disable-gpu --no-first-run --disable-background-networking --disable-component-update"
    command = ["chromium", *flags.split(), "--hide-scrollbars", *["--no-sandbox"] * (os.geteuid() == 0)]
    command += [f"--user-data-dir={picture.parent / 'browser'}", f"--window-size=1000,{height}"]
    subprocess.run([*command, f"--screenshot={picture}", page.as_uri()], check=True, capture_output=True)
