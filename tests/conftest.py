import pytest

pytest.register_assert_rewrite("helpers")


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def no_real_boards(monkeypatch):
    """No test may find, and then open, a port that it did not make."""
    monkeypatch.setattr("chainsketch.link.ports.usb_ports", list)
