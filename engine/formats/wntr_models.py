"""To and from WNTR's models."""

from __future__ import annotations

import os
import tempfile
import threading
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from wntr.network import WaterNetworkModel

_WNTR_READER = threading.Lock()


def read_with_wntr(text: str) -> WaterNetworkModel:
    from wntr.epanet.io import InpFile

    with _WNTR_READER, tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        path = Path(folder, "network.inp")
        path.write_text(text, encoding="utf-8")
        return InpFile().read(os.fspath(path))
