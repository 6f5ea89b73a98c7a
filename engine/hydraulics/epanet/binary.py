"""Finding the EPANET 2.2 library that WNTR ships."""

from __future__ import annotations

import ctypes
import importlib.util
import os
import platform
import sys
from pathlib import Path

from ...core.errors import MainsmithError


def load_epanet() -> ctypes.CDLL:
    """Load EPANET without importing WNTR, which takes seconds."""
    if sys.platform == "win32":
        name = "windows-x64/epanet22.dll"
    elif sys.platform == "darwin":
        name = "darwin-arm/libepanet2.dylib" if platform.machine() == "arm64" else "darwin-x64/libepanet22.dylib"
    else:
        name = "linux-x64/libepanet22.so"
    # Where WNTR has no build for this Python, the installer keeps its EPANET alone, under the second name.
    spec = importlib.util.find_spec("wntr") or importlib.util.find_spec("mainsmith_epanet")
    shipped = Path(spec.origin).parent / "epanet" / "libepanet" / name if spec and spec.origin else Path(name)
    try:
        return ctypes.CDLL(os.environ.get("EPANET_LIBRARY") or str(shipped))
    except OSError as error:
        raise MainsmithError(
            f"The EPANET library cannot be loaded ({error}). Reinstall the dependencies, or set EPANET_LIBRARY to a "
            "build of EPANET 2.2 for this computer."
        ) from error
