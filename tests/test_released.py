"""Nothing that was released goes missing, and named methods keep their labels."""

import json
from pathlib import Path

import pytest

from tests import released

RECORD = json.loads((Path(__file__).parent / "fixtures" / "released-6499f21.json").read_text())


def test_names_attributes_and_arguments_stay():
    assert set(RECORD["names"]) - set(released.names()) == set()


def test_flags_choices_and_keywords_stay():
    assert set(RECORD["flags"]) - set(released.flags()) == set()


@pytest.mark.parametrize("line", RECORD["runs"])
def test_exit_codes_files_keys_and_columns_stay(line, tmp_path):
    assert set(RECORD["runs"][line]) - set(released.run(line, tmp_path)) == set()


@pytest.mark.parametrize(
    ("function", "options", "labels"),
    RECORD["labels"],
    ids=["-".join(map(str, [case[0], *case[1].values()])) for case in RECORD["labels"]],
)
def test_named_methods_keep_their_labels(function, options, labels):
    assert released.labels(function, options) == labels
