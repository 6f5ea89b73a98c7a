"""A number in a dialog, with a choice of the unit that it is typed in. The parameter itself always holds SI."""

from __future__ import annotations

from math import ceil, isclose, log10
from typing import Any

from qgis.core import QgsProcessingParameterNumber
from qgis.gui import QgsAbstractProcessingParameterWidgetWrapper, QgsDoubleSpinBox, QgsGui, QgsProcessingGui
from qgis.PyQt.QtCore import QLocale, pyqtSignal
from qgis.PyQt.QtWidgets import QComboBox, QHBoxLayout, QLabel, QWidget

from ..engine.core.quantities import US_CUSTOMARY
from ..layers.compat import OPTIONAL, plain, tr
from ..layers.preferences import last_display

DECIMALS = 4
DIGITS_OF_A_CONVERSION = 4
UNIT_BOX_LETTERS = 6


class _PlainSpinBox(QgsDoubleSpinBox):
    def textFromValue(self, value: float) -> str:
        locale = self.locale()
        locale.setNumberOptions(QLocale.NumberOption.OmitGroupSeparator)
        return locale.toString(value, "f", DECIMALS).rstrip("0").rstrip(locale.decimalPoint())


def _readable(number: float) -> float:
    """A number that was typed in this unit stays whole. One that was converted into it is cut short."""
    if isclose(number, round(number, DECIMALS)):
        return number
    return round(number, max(DIGITS_OF_A_CONVERSION - ceil(log10(abs(number))), 0))


class QuantityBox(QWidget):
    """`units` pairs each symbol with its amount in one SI unit. The SI one is first, and the US one second.

    Choosing another unit converts what is shown and leaves the value as it was, to the last digit.
    """

    changed = pyqtSignal()

    def __init__(self, parameter: QgsProcessingParameterNumber, units: list[list[Any]]) -> None:
        super().__init__()
        self.range, self.may_be_unset = (parameter.minimum(), parameter.maximum()), parameter.defaultValue() is None
        self.cleared = None if self.may_be_unset else float(parameter.defaultValue())
        self.value = self.cleared
        self.number, self.unit = _PlainSpinBox(), QComboBox()
        self.number.setDecimals(DECIMALS)
        self.number.setExpressionsEnabled(True)
        self.unit.setMinimumContentsLength(UNIT_BOX_LETTERS)
        for symbol, per_si in units:
            self.unit.addItem(symbol, per_si)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.number, 1)
        layout.addWidget(self.unit)
        self.setFocusProxy(self.number)
        self._show()
        self.unit.currentIndexChanged.connect(lambda _: self._show())
        self.number.valueChanged.connect(self._typed)

    def show_in(self, system: int) -> None:
        self.unit.setCurrentIndex(1 if system == US_CUSTOMARY else 0)

    def set_value(self, value: float | None) -> None:
        self.value = self.cleared if value is None else value
        self._show()
        self.changed.emit()

    def _show(self) -> None:
        per_si = self.unit.currentData()
        low, high = (bound * per_si for bound in self.range)
        self.number.blockSignals(True)
        # As in QGIS's own boxes, one step below the range stands for no value.
        self.number.setRange(low - self.may_be_unset, high)
        if self.cleared is None:
            self.number.setClearValue(self.number.minimum(), tr("Not set"))
        else:
            self.number.setClearValue(_readable(self.cleared * per_si))
        self.number.setValue(self.number.minimum() if self.value is None else _readable(self.value * per_si))
        self.number.blockSignals(False)

    def _typed(self, shown: float) -> None:
        if isclose(shown, self.number.clearValue()):
            self.value = self.cleared
        else:
            self.value = min(max(shown / self.unit.currentData(), self.range[0]), self.range[1])
        self.changed.emit()


class QuantityWrapper(QgsAbstractProcessingParameterWidgetWrapper):
    """Processing makes one for each parameter whose metadata names this class."""

    def __new__(cls, parameter: Any, dialog: Any, *_: Any, **__: Any) -> Any:
        if hasattr(dialog, "childId"):  # the model designer, where a value may also come from another step
            registry = QgsGui.processingGuiRegistry()
            return registry.createModelerParameterWidget(dialog.model, dialog.childId, parameter, dialog.context)
        return super().__new__(cls)

    def __init__(self, parameter: Any, dialog: Any, *_: Any, words: str, units: list[list[Any]], **__: Any) -> None:
        kinds = QgsProcessingGui.WidgetType
        super().__init__(parameter, kinds.Batch if "Batch" in type(dialog).__name__ else kinds.Standard)
        self.words, self.units = words, units
        self.setDialog(dialog)

    # QGIS's own forms of these three hand a widget through C++ and back, which voids its Python object.
    def createWrappedWidget(self, context: Any) -> QWidget:
        parameter = self.parameterDefinition()
        self.box = QuantityBox(parameter, self.units)
        self.box.setToolTip(parameter.toolTip())
        self.box.show_in(last_display().system)
        self.setWidgetValue(parameter.defaultValueForGui(), context)
        self.box.changed.connect(lambda: self.widgetValueHasChanged.emit(self))
        return self.box

    def wrappedWidget(self) -> QWidget:
        return self.box

    def createWrappedLabel(self) -> QLabel:
        parameter = self.parameterDefinition()
        is_optional = parameter.flags() & OPTIONAL and parameter.defaultValue() is None
        label = QLabel(tr("{} [optional]").format(self.words) if is_optional else self.words)
        label.setToolTip(parameter.toolTip())
        return label

    def postInitialize(self, wrappers: list[Any]) -> None:
        for other in wrappers:
            if other.parameterDefinition().name() == "DISPLAY_UNITS":
                other.widgetValueHasChanged.connect(self._follow)

    def _follow(self, display_units: Any) -> None:
        self.box.show_in(display_units.parameterValue())

    def setWidgetValue(self, value: Any, context: Any) -> None:
        try:
            self.box.set_value(float(plain(value)))
        except (TypeError, ValueError):
            self.box.set_value(None)

    def widgetValue(self) -> float | None:
        return self.box.value
