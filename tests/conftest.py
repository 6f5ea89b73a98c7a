import os
import tempfile

import pytest

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
os.environ["QGIS_CUSTOM_CONFIG_PATH"] = tempfile.mkdtemp(prefix="mainsmith-profile-")


@pytest.fixture
def run():
    """Run an algorithm in real QGIS, in an empty project."""
    from qgis.core import QgsProject

    from mainsmith.scripts.headless import run_algorithm, start_qgis

    start_qgis()
    yield run_algorithm
    QgsProject.instance().clear()
