from hypothesis import given
from hypothesis import strategies as st

from ossa_gym.text import for_spreadsheet, from_spreadsheet, printable, shortened


@given(st.text("=+-@'\ta1", max_size=4))
def test_no_cell_starts_a_formula_and_every_cell_comes_back(text):
    cell = for_spreadsheet(text)
    assert not cell.startswith(("=", "+", "-", "@", "\t"))
    assert from_spreadsheet(cell) == text


def test_only_control_characters_are_spelled_out():
    assert printable("Vallée [b] $1\n\x1b\r") == "Vallée [b] $1\n\\x1b\\r"


def test_a_long_label_keeps_both_ends():
    assert [shortened(text, 7) for text in ("abcdefg", "abcdefgh")] == ["abcdefg", "abc…fgh"]
