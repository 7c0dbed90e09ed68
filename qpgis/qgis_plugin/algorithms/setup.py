"""Set up the engine: use an environment that has qpgis, or make one from the source in the plugin."""

from __future__ import annotations

import os
import shutil
import sys
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsApplication,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputString,
    QgsProcessingParameterFile,
)

from .. import engine
from ..runner import Algorithm

_IS_SUITABLE = "import ensurepip, sys, venv; sys.exit(sys.version_info < (3, 11))"
_NEEDS = "Python 3.11 or later with its venv module (on Debian and Ubuntu, the package python3-venv)"


class SetUpEngine(Algorithm):
    command = "setup"
    title = "Set up the engine"
    help = (
        "The qpgis engine runs outside QGIS, in a Python environment of its own. Run this once.",
        "<b>To make a new environment</b>, leave the field empty. The engine goes into the QGIS profile "
        "from the source that the plugin carries. Its libraries are downloaded from PyPI, which takes a few "
        "minutes and about 1 GB of disk. QGIS's own Python is not changed.",
        "<b>To use an environment that has qpgis</b>, choose its Python: <code>bin/python</code>, or "
        "<code>Scripts\\python.exe</code> on Windows. A Python without qpgis is used to make the new "
        "environment.",
    )

    def flags(self) -> Any:
        return super().flags() | QgsProcessingAlgorithm.Flag.FlagHideFromModeler

    def initAlgorithm(self, config: Any = None) -> None:
        self.addParameter(QgsProcessingParameterFile("PYTHON", "Python to use", optional=True))
        self.addOutput(QgsProcessingOutputString("ENGINE", "The engine's Python"))

    def processAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, Any]:
        chosen = self.parameterAsFile(parameters, "PYTHON", context)
        python = str(Path(chosen).absolute()) if chosen else None  # not resolved: a venv's Python is a link
        try:
            if python is None or not _has_engine(python):
                python = _make_environment(python, feedback)
            engine.POINTER.write_text(python, encoding="utf-8")
        except OSError as error:
            raise QgsProcessingException(f"The engine could not be set up: {error}") from None
        feedback.pushInfo(f"The engine is ready: {python}")
        return {"ENGINE": python}


def _has_engine(python: str) -> bool:
    return engine.succeeds([*engine.engine_command(python), "--version"])


def _make_environment(chosen: str | None, feedback: QgsProcessingFeedback) -> str:
    source = engine.engine_source()
    if source is None:
        raise QgsProcessingException(
            "This copy of the plugin carries no source. Choose a Python that has qpgis installed, "
            "or run `qpgis plugin` in that environment."
        )
    suitable = (python for python in ([chosen] if chosen else _pythons()) if _is_suitable(python))
    base = next(suitable, None)
    if base is None:
        cause = f"{chosen} cannot be used" if chosen else "No suitable Python was found"
        raise QgsProcessingException(f"{cause}. Install {_NEEDS}, and choose it as “Python to use”.")
    folder = Path(QgsApplication.qgisSettingsDirPath()) / "qpgis-engine"
    python = str(folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python"))
    pip = [python, "-P", "-m", "pip", "install", "--disable-pip-version-check", "--prefer-binary"]
    steps = {
        "Making the environment": [base, "-P", "-m", "venv", "--clear", str(folder)],
        "Installing the engine and its libraries": [*pip, "--progress-bar=off", str(source)],
        "Checking the engine": [*engine.engine_command(python), "--version"],
    }
    if engine.engine_python() == python:
        engine.POINTER.unlink()  # a half-made environment must not be taken for the engine
    for done, (step, command) in enumerate(steps.items()):
        feedback.setProgressText(step)
        feedback.setProgress(100 * done / len(steps))
        status = engine.run(command, feedback.pushConsoleInfo, feedback.isCanceled)
        if status != 0:
            raise QgsProcessingException(
                "Canceled." if status is None else f"{step} failed. The log says why."
            )
    return python


def _is_suitable(python: str) -> bool:
    return engine.succeeds([python, "-I", "-c", _IS_SUITABLE])


def _pythons() -> list[str]:
    """Pythons on the PATH, then the one that came with QGIS. On Windows and macOS sys.executable is QGIS."""
    folders = [Path(sys.exec_prefix), Path(sys.exec_prefix, "bin"), Path(sys.executable).parent]
    folders += [folders[-1] / "bin", Path("/opt/homebrew/bin"), Path("/usr/local/bin")]
    search = os.pathsep.join([os.environ.get("PATH", ""), *map(str, folders)])
    names = ["python3", "python", *(f"python3.{minor}" for minor in range(11, 16)), "py"]
    found = [shutil.which(name, path=path) for path in (search, *map(str, folders)) for name in names]
    return list(dict.fromkeys(python for python in found if python))
