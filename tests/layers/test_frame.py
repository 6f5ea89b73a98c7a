import numpy as np
import pytest
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransformContext, QgsGeometry, QgsPointXY
from qgis.PyQt.QtCore import QThread

from mainsmith.layers.frame import Frame, LineIndex, line


@pytest.mark.parametrize("seed", range(3))
def test_the_nearest_of_winding_lines_is_that_of_brute_force(run, seed):
    rng = np.random.default_rng(seed)
    paths = [list(map(tuple, path)) for path in rng.uniform(0, 1000, (30, 4, 2)).tolist()]
    index = LineIndex(Frame(QgsCoordinateReferenceSystem(), QgsCoordinateTransformContext()), enumerate(paths))
    for point in rng.uniform(-200, 1200, (50, 2)).tolist():
        distances = [line(path).distance(QgsGeometry.fromPointXY(QgsPointXY(*point))) for path in paths]
        assert [spot.line for spot in index.nearest(point)] == [np.argmin(distances)]


def test_lengths_stay_right_after_the_thread_that_first_measured_has_ended(run):
    crs, lengths = QgsCoordinateReferenceSystem("EPSG:23030"), []

    class Measuring(QThread):
        def run(self):
            lengths.append(
                Frame(crs, QgsCoordinateTransformContext()).length_m(line([(5e5, 44e5), (5e5, 44e5 + 999.6)]))
            )

    for _ in range(3):
        thread = Measuring()
        thread.start()
        thread.wait()
        QThread.msleep(100)
    # UTM shrinks its central meridian to 0.9996.
    assert lengths == pytest.approx([1000] * 3, abs=0.05)
