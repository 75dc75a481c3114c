import pytest

from engine.stages.waves import _annex, _facade, _idealised, _pictures


@pytest.fixture
def coarse(monkeypatch):
    """Few octaves and tones, the coarsest panels, and no pictures to speak of."""
    monkeypatch.setattr(_pictures, "_PIXELS", 100)
    monkeypatch.setattr(_idealised, "_FINE_SECONDS", 0)
    monkeypatch.setattr(_facade, "_OCTAVES", (2,))
    monkeypatch.setattr(_annex, "_OCTAVES", (1,))
    monkeypatch.setattr(_annex, "_TONES", 2)
