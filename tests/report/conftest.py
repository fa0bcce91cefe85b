import pytest


@pytest.fixture
def without_figures(monkeypatch):
    """Figures take most of a report's time, and most tests are about its text."""
    monkeypatch.setattr("lpvsym.reporting.sections.figures.plates", lambda *_, **__: [])
