import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import pytest

from stackmst.core.certificates import document
from stackmst.core.numeric import jsontext
from support.cli import stackmst

EXAMPLES = Path(__file__).parents[2] / "examples"
POLSKA = EXAMPLES / "polska.json"


@pytest.fixture
def proof(tmp_path):
    path = tmp_path / "proof.json"
    solved = stackmst("solve", POLSKA, "--certificate", path, "-o", tmp_path / "result.json")
    assert (solved.code, jsontext.loads(path.read_text())["upper_bound"]) == (0, 1878)
    return path


def test_a_certificate_is_checked_without_numba_or_highs(proof):
    code = (
        "import sys\nfrom stackmst.cli.main import main\ntry: main(sys.argv[1:])\n"
        "finally: print('loaded', {'numba', 'llvmlite', 'highspy'} & {*sys.modules})"
    )
    command = [sys.executable, "-P", "-c", code, "verify", POLSKA, "--certificate", proof]
    done = subprocess.run(command, check=True, capture_output=True, text=True)
    assert "no prices earn more than 1878" in done.stderr
    assert done.stdout.endswith("loaded set()\n")


def test_prices_can_be_checked_along_with_it(proof):
    both = "verify", POLSKA, "--certificate", proof, "--prices", proof.with_name("result.json")
    assert stackmst(*both, "--format", "json").json()[0]["revenue"] == 1878
    proof.write_text("{}")
    assert stackmst(*both).code == 1


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text.replace(b":1878,", b":1877,"), "it proves 1878, and not 1877"),
        (lambda text: text[:-40], "not valid JSON"),
        (lambda text: b"", "not valid JSON"),
        (lambda text: b"\xff\xfe\xfd" + text, "not valid JSON"),
        (lambda text: b"[" * 100_000, "not valid JSON"),
        (lambda text: text.replace(b":1878,", b":" + b"9" * 10_000 + b","), "not valid JSON"),
        (lambda text: text.replace(b":1878,", b":NaN,"), "not a number"),
        (lambda text: b'{"upper_bound":1,' + text[1:], "the same key twice"),
        (lambda text: b"[1, 2]", "not an object"),
        (lambda text: POLSKA.read_bytes(), "not a stackmst certificate"),
        (lambda text: text + b" " * 20_000, "it is larger than"),
    ],
)
def test_a_damaged_file_is_refused(proof, damage, message, monkeypatch):
    if "larger" in message:
        monkeypatch.setattr(document, "MOST_BYTES", 20_000)
    proof.write_bytes(damage(proof.read_bytes()))
    checked = stackmst("verify", POLSKA, "--certificate", proof, "--format", "jsonl")
    assert (checked.code, checked.json()["holds"], checked.json()["upper_bound"]) == (
        1,
        False,
        None,
    )
    assert message in checked.json()["problem"]


def test_it_is_refused_for_another_instance(proof):
    checked = stackmst("verify", EXAMPLES / "abilene.json", "--certificate", proof)
    assert (checked.code, "made for another instance" in checked.err) == (1, True)


def test_the_terms_of_the_game_must_be_given_again(tmp_path):
    path, terms = tmp_path / "proof.json", ("--undercut", "0.5%", "--max-price", "200")
    result = stackmst("solve", POLSKA, "--certificate", path, *terms, "--format", "jsonl").json()
    checked = stackmst("verify", POLSKA, "--certificate", path, *terms, "--format", "jsonl")
    assert (checked.code, checked.json()["upper_bound"]) == (0, result["revenue"])
    assert isinstance(result["revenue"], Decimal)
    assert "with --max-price '200'" in stackmst("verify", POLSKA, "--certificate", path).err


def test_bad_usage_is_named_before_any_search(tmp_path, proof):
    new = tmp_path / "new.json"
    for arguments, message in [
        (["solve", EXAMPLES, "--certificate", new], "there are several"),
        (["solve", proof, "--certificate", proof], "is an input"),
        (["solve", POLSKA, "--certificate", new, "-o", new], "a file of its own"),
        (["solve", POLSKA, "--certificate", new / "proof.json"], "there is no folder"),
        (["verify", POLSKA, "--certificate", new], "No such file"),
        (["verify", "--certificate", proof], "name the instance's file"),
        (["verify", EXAMPLES, "--certificate", proof], "there are several"),
    ]:
        refused = stackmst(*arguments)
        assert (refused.code, refused.out, new.exists()) == (2, "", False)
        assert message in refused.err


def test_an_unbounded_game_is_shown_but_gets_none(tmp_path):
    game, path = tmp_path / "game.csv", tmp_path / "proof.json"
    game.write_text("source,target,color,cost\na,b,red,1\nb,c,blue,\n")
    solved = stackmst("solve", game, "--certificate", path)
    assert (solved.code, "unbounded" in solved.out, path.exists()) == (2, True, False)
    assert "no bound to prove" in solved.err
