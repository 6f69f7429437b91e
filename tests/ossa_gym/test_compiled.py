import os

from tests.support import python

INNER = "from ossa_gym.compiled import compiled\n@compiled\ndef inner():\n    return {}\n"
OUTER = """
from ossa_gym.compiled import compiled
from inner import inner
@compiled
def outer():
    return inner()
print(outer(), sum(outer.stats.cache_hits.values()))
"""


def run(folder, **variables):
    environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"} | variables
    return python("-B", folder / "outer.py", env=environment).split()


def test_the_cache_is_used_until_a_function_in_another_file_changes(tmp_path):
    (tmp_path / "outer.py").write_text(OUTER)
    (tmp_path / "inner.py").write_text(INNER.format(1))
    assert [run(tmp_path), run(tmp_path)] == [["1", "0"], ["1", "1"]]
    (tmp_path / "inner.py").write_text(INNER.format(22))
    assert run(tmp_path) == ["22", "0"]


def test_a_constant_imported_two_files_away_retires_the_cache(tmp_path):
    (tmp_path / "outer.py").write_text(OUTER)
    imports = "from limits import SIZES, WEIGHT\n"
    (tmp_path / "inner.py").write_text(imports + INNER.format("WEIGHT * SIZES[1]"))
    for weight, size in [(1, 5), (3, 5), (3, 7)]:
        limits = f"import numpy\nWEIGHT, SIZES = {weight}, numpy.array([0, {size}])"
        (tmp_path / "limits.py").write_text(limits)
        assert run(tmp_path) == [str(weight * size), "0"]


def test_a_read_only_package_caches_in_the_users_folder_or_not_at_all(tmp_path):
    (tmp_path / "outer.py").write_text(OUTER)
    (tmp_path / "inner.py").write_text(INNER.format(1))
    # A file in the folder's place stops even root, whom permissions would not.
    (blocked := tmp_path / "__pycache__").touch()
    home = {"XDG_CACHE_HOME": str(tmp_path / "cache"), "HOME": str(tmp_path / "home")}
    assert [run(tmp_path, **home), run(tmp_path, **home)] == [["1", "0"], ["1", "1"]]
    assert run(tmp_path, XDG_CACHE_HOME=str(blocked), HOME=str(blocked)) == ["1", "0"]
