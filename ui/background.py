"""Work that must not hold up the window."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from qgis.core import (
    QgsApplication,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProject,
    QgsTask,
)
from qgis.PyQt import sip

Work = Callable[[Callable[[], bool]], Any]


class _Work(QgsTask):
    def __init__(self, title: str, work: Work, done: Callable[[Any, str], None], is_chore: bool) -> None:
        flags = QgsTask.Flag
        super().__init__(title, flags.CanCancel | flags.CancelWithoutPrompt if is_chore else flags.CanCancel)
        self.work, self.done = work, done
        self.result, self.error = None, ""

    def run(self) -> bool:
        try:
            self.result = self.work(self.isCanceled)
        except Exception as error:  # it is shown to the user by `done`
            self.error = str(error) or type(error).__name__
        return True

    def finished(self, _ok: bool) -> None:
        self.done(self.result, self.error)


class _Errors(QgsProcessingFeedback):
    last = ""

    def reportError(self, error: str, fatalError: bool = False) -> None:
        self.last = self.last or error


class Background:
    """Holds tasks and dialogs, which QGIS does not keep alive for Python."""

    def __init__(self) -> None:
        self._kept: list[tuple] = []
        self._is_open = True

    def keep(self, *objects: Any) -> None:
        self._kept = [*(kept for kept in self._kept if not sip.isdeleted(kept[0])), objects]

    def run(self, title: str, work: Work, done: Callable[[Any, str], None], is_chore: bool = False) -> QgsTask:
        """`work(cancelled)` runs on another thread, and then `done(result, error)` on this one.

        QGIS does not ask the user before it drops a chore.
        """
        task = _Work(title, work, lambda result, error: done(result, error) if self._is_open else None, is_chore)
        self.keep(task)
        QgsApplication.taskManager().addTask(task)
        return task

    def run_algorithm(self, algorithm: Any, parameters: dict[str, Any], done: Callable[[dict, str], None]) -> None:
        """`algorithm` is an ID or an instance.

        Layers that it is asked to load are loaded before `done(results, error)`.
        """
        from processing.gui.Postprocessing import handleAlgorithmResults

        if isinstance(algorithm, str):
            algorithm = QgsApplication.processingRegistry().algorithmById(algorithm)
        context, feedback = QgsProcessingContext(), _Errors()
        context.setProject(QgsProject.instance())

        def finished(ok: bool, results: dict) -> None:
            if self._is_open:
                if ok:
                    handleAlgorithmResults(algorithm, context, feedback)
                done(results, "" if ok else feedback.last or "Cancelled.")

        task = QgsProcessingAlgRunnerTask(algorithm, parameters, context, feedback)
        task.executed.connect(finished)
        self.keep(task, algorithm, context, feedback)
        QgsApplication.taskManager().addTask(task)

    def cancel(self) -> None:
        self._is_open = False
        for first, *_ in self._kept:
            if isinstance(first, QgsTask) and not sip.isdeleted(first):
                first.cancel()
                first.waitForFinished(5000)
