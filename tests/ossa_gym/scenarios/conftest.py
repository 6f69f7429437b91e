import socket

import pytest

from ossa_gym.scenarios import contraceptives, taxi, vaccines


@pytest.fixture
def download_from(monkeypatch):
    """A function that sends every scenario's downloads to one local address."""

    def redirect(url):
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        for module in (contraceptives, taxi, vaccines):
            monkeypatch.setattr(module, "BASE_URL", url)
        for name in ("CANADA_URL", "FRANCE_URL"):
            monkeypatch.setattr(vaccines, name, url)

    return redirect


@pytest.fixture(autouse=True)
def no_network(download_from):
    """Downloads go to a closed port, unless a test sends them to a server of its own."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        download_from(f"http://127.0.0.1:{held.getsockname()[1]}")
        yield
