"""Reading and choosing cases."""

import json

import pytest

import bcopt
from bcopt import InputError
from bcopt.suites import corpus
from bcopt.suites.corpus import store
from bcopt.suites.corpus.freezing import id_for

CASES = corpus.load_cases()
PAPER = corpus.select(CASES, ids=["paper"])[0]


def chosen(**options):
    return [case.id for case in corpus.select(CASES, **options)]


def test_ids_are_globs_and_any_may_match():
    assert chosen(ids=["paper", "order-1??", "pape?"]) == ["order-123", "order-132", "paper"]
    assert chosen(ids="paper") == ["paper"]
    assert len(chosen()) == len(CASES)


def test_tags_must_all_match_and_can_be_either_or_absent():
    assert chosen(tags=["published", "arrivals"]) == ["arrivals"]
    assert chosen(tags=["published", "arrivals,infeasible"]) == ["arrivals", "paper-overloaded"]
    assert chosen(ids=["paper*"], tags=["not:feasible"]) == ["paper-overloaded"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ids": ["paper", "zero-harvst"]}, "'zero-harvst'; the nearest known one is 'zero-harvest'"),
        ({"tags": ["not:batery"]}, "'batery'; the nearest known one is 'battery'"),
        ({"tags": ["base", "battery"]}, "no case has all of the tags"),
        ({"ids": ["paper"], "tags": ["invalid"]}, "no case of those ids"),
    ],
)
def test_a_choice_of_nothing_is_an_error(options, message):
    with pytest.raises(InputError, match=message):
        chosen(**options)


def test_a_case_file_round_trips_and_is_a_problem_file(tmp_path):
    path = store.write_case(PAPER, tmp_path)
    (tmp_path / "._paper.json").write_bytes(b"\0\5\26\7")
    (tmp_path / "README.md").write_text("Ours")
    assert [store.to_document(case) for case in corpus.load_cases(tmp_path)] == [store.to_document(PAPER)]
    assert bcopt.load(path) == PAPER.problem


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_case_saved_by_a_windows_editor(tmp_path, encoding):
    text = json.dumps(store.to_document(PAPER), indent=2).replace("\n", "\r\n")
    (tmp_path / "paper.json").write_bytes(text.encode(encoding))
    assert corpus.load_cases(tmp_path)[0].certificate == PAPER.certificate


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"id": "other"}, "must be named other.json"),
        ({"tags": ["Two Words"]}, "a tag must be"),
        ({"expected": {"completion_time": 1}}, "in 'expected': the schedule lacks the key 'starts'"),
        ({"catches": 3}, "catches must be text"),
        ({"format": "bcopt-problem/1"}, "format must be 'bcopt-case/1'"),
        ({"expected": {"status": "infeasible"}}, "its certificate says 'optimal'"),
        ({"expected": {"status": "invalid"}, "certificate": None}, "neither a valid problem"),
        ({"expected": {"status": "invalid"}, "certificate": None, "problem": [float("nan")]}, "NaN"),
    ],
)
def test_a_bad_case_is_refused_with_its_file_and_the_cause(tmp_path, changes, message):
    (tmp_path / "paper.json").write_text(json.dumps(store.to_document(PAPER) | changes))
    with pytest.raises(InputError, match=rf"paper\.json: .*{message}"):
        corpus.load_cases(tmp_path)


def test_a_folder_without_cases_is_an_error(tmp_path):
    with pytest.raises(InputError, match="holds no cases"):
        corpus.load_cases(tmp_path)
    with pytest.raises(InputError, match="cannot read the folder"):
        corpus.load_cases(tmp_path / "absent")


@pytest.mark.parametrize(
    ("source", "name"), [("site/Roof Süd (2).toml", "roof-sud-2"), ("-x.v2.json", "x.v2"), ("paper", "paper")]
)
def test_ids_from_file_names(source, name):
    assert id_for(source) == name
