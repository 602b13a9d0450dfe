"""Nothing that was released goes missing, and named methods keep their labels."""

import json

import pytest

from tests import released

RECORDS = [json.loads(x.read_text()) for x in sorted(released.FIXTURES.glob("released-*.json"))]
LINES = sorted({line for record in RECORDS for line in record["runs"]})
CASES = list({json.dumps(case): case for record in RECORDS for case in record["labels"]}.values())
STORED = {name: x for record in RECORDS for name, x in record.get("stored", {}).items()}


def test_names_attributes_and_arguments_stay():
    assert {name for record in RECORDS for name in record["names"]} - set(released.names()) == set()


def test_flags_choices_and_keywords_stay():
    assert {flag for record in RECORDS for flag in record["flags"]} - set(released.flags()) == set()


@pytest.mark.parametrize("line", LINES)
def test_exit_codes_files_keys_and_columns_stay(line, tmp_path):
    promised = {fact for record in RECORDS for fact in record["runs"].get(line, ())}
    assert promised - set(released.run(line, tmp_path)) == set()


@pytest.mark.parametrize(
    ("function", "options", "labels"),
    CASES,
    ids=["-".join(map(str, [case[0], *case[1].values()])) for case in CASES],
)
def test_named_methods_keep_their_labels(function, options, labels):
    assert released.labels(function, options) == labels


@pytest.mark.parametrize("name", STORED)
def test_a_stored_file_gives_the_results_that_it_gave(name):
    assert released.stored_results(released.FIXTURES / name) == STORED[name]
