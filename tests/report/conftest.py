import pytest


@pytest.fixture
def without_pictures(monkeypatch):
    monkeypatch.setattr("csamodel.report.page._picture", lambda *_, **__: "data:,")
