import sys
from types import SimpleNamespace

from qgis.gui import QgsMessageBar
from qgis.PyQt.QtWidgets import QTextBrowser

from mainsmith.ui import example


def test_an_error_in_the_message_bar_stays_text(run):
    bar = QgsMessageBar()
    failing = SimpleNamespace(run_algorithm=lambda _name, _parameters, done: done({}, "No <b>such</b> & file"))
    example.load_example_town(SimpleNamespace(messageBar=lambda: bar), failing)
    assert "No <b>such</b> & file" in bar.currentItem().findChild(QTextBrowser).toPlainText()


def test_without_the_designer_a_model_opens_in_its_dialog(run, monkeypatch):
    import processing

    shown = []
    monkeypatch.setitem(sys.modules, "processing.modeler.ModelerDialog", None)
    monkeypatch.setattr(
        processing, "createAlgorithmDialog", lambda model: SimpleNamespace(show=lambda: shown.append(model))
    )
    example.open_model("size_and_assess")
    assert "mainsmith:design" in {step.algorithmId() for step in shown[0].childAlgorithms().values()}
