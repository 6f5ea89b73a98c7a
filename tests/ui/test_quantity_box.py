import pytest
from qgis.core import QgsApplication, QgsProcessingContext, QgsProcessingModelAlgorithm
from qgis.gui import QgsProcessingModelerParameterWidget
from qgis.PyQt.QtWidgets import QDialog


@pytest.fixture
def wrapped(run):
    """The widgets that Processing itself would put in the dialog."""
    from processing.gui.wrappers import WidgetWrapperFactory

    algorithm, context = (
        QgsApplication.processingRegistry().createAlgorithmById("mainsmith:design"),
        QgsProcessingContext(),
    )
    dialog, widgets = QDialog(), []

    def wrap(name, dialog=dialog):
        wrapper = WidgetWrapperFactory.create_wrapper(algorithm.parameterDefinition(name), dialog)
        if hasattr(wrapper, "createWrappedWidget"):
            widgets.append((wrapper, wrapper.createWrappedWidget(context)))
        return wrapper

    yield wrap


def test_a_limit_is_typed_in_either_system_and_held_in_si(wrapped):
    pressure, units = wrapped("MIN_PRESSURE"), wrapped("DISPLAY_UNITS")
    pressure.postInitialize([pressure, units])
    units.setParameterValue(1, QgsProcessingContext())
    assert (pressure.box.unit.currentText(), pressure.box.number.text()) == ("psi", "28.43")
    assert pressure.parameterValue() == 20
    pressure.box.number.setValue(43.33)
    assert pressure.parameterValue() == pytest.approx(30.48)
    pressure.box.unit.setCurrentText("ft")
    assert pressure.box.number.text() == "100"
    pressure.box.number.clear()
    assert pressure.parameterValue() == 20
    assert pressure.createWrappedLabel().text() == "Minimum pressure"


def test_a_typed_number_keeps_its_digits_through_a_change_of_unit(wrapped):
    box = wrapped("FIRE_FLOW").box
    box.unit.setCurrentText("gpm")
    assert (box.number.text(), box.value) == ("396.3", 25)
    box.number.setValue(1234.56)
    box.unit.setCurrentText("L/s")
    assert box.number.text() == "77.89"
    box.unit.setCurrentText("gpm")
    assert box.number.text() == "1234.56"


def test_an_optional_limit_stays_unset_in_any_unit(wrapped):
    velocity = wrapped("MAX_VELOCITY")
    velocity.box.unit.setCurrentText("ft/s")
    assert (velocity.parameterValue(), velocity.box.number.text()) == (None, "Not set")
    velocity.setParameterValue(1.524, QgsProcessingContext())
    assert velocity.box.number.value() == 5
    velocity.box.number.clear()
    assert velocity.parameterValue() is None


def test_the_model_designer_keeps_its_own_widget(wrapped):
    dialog = QDialog()
    dialog.model, dialog.childId, dialog.context = QgsProcessingModelAlgorithm(), "step", QgsProcessingContext()
    assert isinstance(wrapped("MIN_PRESSURE", dialog), QgsProcessingModelerParameterWidget)
