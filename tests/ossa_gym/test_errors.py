import shlex

import pytest

from ossa_gym.errors import argument, as_flags


@pytest.mark.parametrize(
    ("value", "words"),
    [
        (..., ["--leave-out"]),
        (True, ["--leave-out"]),
        (False, ["--no-leave-out"]),
        (0.5, ["--leave-out", "0.5"]),
        (["Old Town", "Valle d`Aosta's"], ["--leave-out", "Old Town", "Valle d`Aosta's"]),
        (["-x", "y"], ["--leave-out=-x", "--leave-out=y"]),
        ({"dose": [1, 2]}, ["--leave-out", "dose=1", "--leave-out", "dose=2"]),
    ],
)
def test_an_argument_becomes_a_flag_that_a_shell_reads_back(value, words):
    text = argument("leave_out", value)
    assert "leave_out=" in text
    assert "--" not in text
    assert shlex.split(as_flags(text, {"leave_out": "--leave-out"})) == words


def test_an_argument_that_the_command_lacks_keeps_its_python_name():
    assert as_flags(argument("wrap"), {"start": "--start"}) == "`wrap=`"
