import errno

import pytest

from ossa_gym.study.folders.lock import LOCK, locked


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_without_locks_a_command_warns_and_leaves_nothing_that_could_block(code, here, monkeypatch):
    def flock(*_):
        raise OSError(code, "no locks here")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", flock)
    (here / LOCK).write_text("4242\nanother-node\n")
    with pytest.warns(UserWarning, match="cannot be locked"), locked(here):
        assert list(here.iterdir()) == []
