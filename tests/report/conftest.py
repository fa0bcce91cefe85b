import pytest

from lpvsym.figures import plates

_DRAWN = {}


@pytest.fixture
def without_figures(monkeypatch):
    """Figures take most of a report's time, and most tests are about its text."""
    monkeypatch.setattr("lpvsym.reporting.sections.figures.plates", lambda *_, **__: [])


@pytest.fixture
def figures_drawn_once(monkeypatch):
    """The reports of one certificate in several formats share their figures."""

    def shared(verdict, run, column, names):
        key = verdict.certificate_sha256, run, column, *names
        if key not in _DRAWN:
            _DRAWN[key] = plates(verdict, run, column=column, names=names)
        return _DRAWN[key]

    monkeypatch.setattr("lpvsym.reporting.sections.figures.plates", shared)
