"""The parts that the browser draws by itself, most of them from the frames of the feed."""

from importlib import import_module

from nicegui import ui

# This puts three.js, which NiceGUI ships, into the page's import map.
import_module("nicegui.elements.scene")


class Masthead(ui.element, component="../static/masthead.js"):
    """The stop button, the leg's state and the banners. Emits `procedure` and `restart`."""


class Tiles(ui.element, component="../static/tiles.js"):
    """State, phase, mode, controller and health."""


class Emg(ui.element, component="../static/emg.js"):
    """Traces and quality."""


class Band(ui.element, component="../static/band.js"):
    """What each motor does."""


class Leg(ui.element, component="../static/leg.js"):
    """The prosthesis in three dimensions."""


class ProcedureScreen(ui.element, component="../static/stage.js"):
    """The screen of the procedure. Emits `answer`, `end` and `close`."""


class StrideCurves(ui.element, component="../static/strides.js"):
    """The last strides over people's. Its props are `walk` and `old`."""


class ReportView(ui.element, component="../static/report.js"):
    """The report that its prop `url` names."""
