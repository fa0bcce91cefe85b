"""Malformed files, each with the message that it must get, and the forms that are allowed."""

import json
import re
from fractions import Fraction

import pytest

from lpvsym.verifier.core.matrix import Matrix
from lpvsym.verifier.errors import Rejected
from lpvsym.verifier.limits.caps import DEFAULT_LIMITS
from lpvsym.verifier.model.codec import canonical, encode
from lpvsym.verifier.model.file import read_certificate, write_certificate
from lpvsym.verifier.rules import CLAIMS
from lpvsym.verifier.upgrade.document import upgraded
from tests.verifier import build as b
from tests.verifier.earlier import honest


def read(document):
    return read_certificate(b.to_bytes(document), DEFAULT_LIMITS, upgraded)


# The documents of format 1 as format 3 has them.
HONEST = {name: json.loads(write_certificate(read(x))) for name, x in honest.HONEST.items()}
GOOD = json.dumps(HONEST["all-proved"])
Q, TAG = '"Q": [["1"]]', '"rule": "dissipation"'
NOT_RATIONAL = "is not a rational such as"


def changed(old, new, text=GOOD):
    text = text if isinstance(text, str) else json.dumps(HONEST[text[0]])
    assert old in text
    return text.replace(old, new, 1).encode()


def version(text):
    return changed('"version": 3', f'"version": {text}')


def weight(text):
    return changed(Q, f'"Q": {text}')


def tree(text):
    return changed('"below": [null]', f'"below": [{text}]')


SPELLINGS = ["1/0", "1/00", "1/-2", "1/02", "+1", "01", "-01", ".5", "1.", "1e3", "1E3", "0x1"]
SPELLINGS += ["", "-", "--1", " 1", "1 ", "1\n", "1_0", "1,5", "1.5/2", "1/2/3", "1/2.5", "nan"]
SPELLINGS += ["inf", "١", "1٠", "0.٥", "1/1٠", "１", "²", "½", "−1"]

MALFORMED = [
    (b"", "not valid JSON"),
    (GOOD.encode() + b"{}", "not valid JSON: Extra data"),
    (GOOD.encode() + b"\0", "not valid JSON"),
    (changed(Q, "/* a note */" + Q), "not valid JSON"),
    (weight('[["1",]]'), "not valid JSON"),
    (changed("test", "te\nst"), "not valid JSON: Invalid control character"),
    (GOOD.encode("utf-8-sig"), "the file starts with a byte order mark"),
    (GOOD.encode("utf-16"), "not UTF-8"),
    (GOOD.encode("utf-16-le"), "not valid JSON"),
    (GOOD.encode().replace(b"test", b"\xe9"), "not UTF-8"),
    (GOOD.encode().replace(b"test", b"\xed\xa0\x80"), "not UTF-8"),
    (b"[]", "the file is not a JSON object"),
    (b"null", "the file is not a JSON object"),
    (b"{}", '"format" is not "lpvsym-certificate"'),
    (changed("lpvsym-certificate", "lpvsym-problem"), '"format" is not'),
    (changed('"version": 3, ', ""), '"version" is not a positive integer'),
    (version("0"), '"version" is not a positive integer'),
    (version("true"), '"version" is not a positive integer'),
    (version('"1"'), '"version" is not a positive integer'),
    (version("1.0"), "1.0 is a floating-point number"),
    (version("-1"), "-1 is not a count or an index"),
    (version("1000000000"), "1000000000 is not a count or an index"),
    (version("9" * 5000), "is not a count or an index"),
    (version("999999999"), "format version 999999999 needs a newer lpvsym"),
    (version('4, "novelty": 1'), "format version 4 needs a newer lpvsym"),
    (version('3, "version": 1'), "duplicate key 'version'"),
    (changed(Q, f"{Q}, {Q}"), "duplicate key 'Q'"),
    (changed(Q, f'{Q}, "\\u0051": [["2"]]'), "duplicate key 'Q'"),
    (changed(TAG, f"{TAG}, {TAG}"), "duplicate key 'rule'"),
    (version('3, "verdict": "proved"'), "unknown field 'verdict'"),
    (changed(Q, f'{Q}, "q": [["2"]]'), "problem: unknown field 'q'"),
    (changed('"convergent"', '"converges"'), "claims: unknown field 'converges'"),
    (changed(TAG, f'{TAG}, "status": "proved"'), "quadratically_stable: unknown field 'status'"),
    (changed(f"{Q}, ", ""), "problem: 'Q' is missing"),
    (changed(', "rates": null', ""), "problem: 'rates' is missing"),
    (b'{"format": "lpvsym-certificate", "version": 3}', "'problem' is missing"),
    (b'{"format": "lpvsym-certificate", "version": 3, "problem": []}', "must be an object"),
    (changed(f"{TAG}, ", ""), "quadratically_stable: 'None' is not a rule for this claim"),
    (changed(TAG, '"rule": ["dissipation"]'), "is not a rule for this claim"),
    (changed('{"rule": "inside"}', '"proved"'), "gains_enclosed: must be an object"),
    (changed('{"rule": "inside"}', "true"), "gains_enclosed: must be an object"),
    (changed('{"rule": "inside"}', "{}"), "is not a rule for this claim"),
    (weight("[[1]]"), "problem: Q: a rational must be a string"),
    (weight("[[true]]"), "a rational must be a string"),
    (weight("[[null]]"), "a rational must be a string"),
    (weight('[[["1"]]]'), "a rational must be a string"),
    (weight("[[0.5]]"), "0.5 is a floating-point number; rationals are strings"),
    (weight("[[1e0]]"), "1e0 is a floating-point number"),
    (weight("[[NaN]]"), "NaN is a floating-point number"),
    (weight("[[-Infinity]]"), "-Infinity is a floating-point number"),
    *((weight(json.dumps([[text]])), NOT_RATIONAL) for text in SPELLINGS),
    *(
        (weight(text), "Q: a matrix is a list of equal rows")
        for text in ("1", '"1"', "[]", "[[]]", '["1"]', '[["1"], ["1", "2"]]', '{"1": "1"}')
    ),
    (weight("null"), "there are neither weights nor a gain"),
    (weight('[["1"], "1"]'), "a matrix is a list of equal rows"),
    (weight(json.dumps([["1"] * 201])), "Q: over the dimension limit"),
    (weight(json.dumps([["1"]] * 201)), "Q: over the dimension limit"),
    (changed('"test"', "1"), "name: must be a string"),
    (changed('["x1"]', '"x"'), "states: must be a list"),
    (changed('["x1"]', "[]"), "must be 1 x 0"),
    (changed('["u1"]', "[]"), "must be 0 x 1"),
    (changed(TAG, f'{TAG}, "weights": []'), "weights: must be an object"),
    (changed(TAG, TAG + ', "numbers": {"slack": 1}'), "'slack': a rational must be a string"),
    (changed(TAG, TAG + ', "numbers": {"a": "1", "a": "2"}'), "duplicate key 'a'"),
    (changed(TAG, TAG + ', "weights": {"S": {}}'), "'S': 'breakpoints' is missing"),
    (version('3, "figures": [{"name": "radius", "witness": {"rule": "inside"}}]'), "is not a rule"),
    (version('3, "radius": null'), "unknown field 'radius'"),
    (changed('"ranges": []', '"ranges": [["0"]]'), "ranges: must have 2 items"),
    (changed('"ranges": []', '"ranges": [["0", "1", "2"]]'), "ranges: must have 2 items"),
    (version('3, "fit": 1'), "fit: must be true or false"),
    (version('3, "fit": null'), "fit: must be true or false"),
    (version('3, "samples": null'), "samples: must be a list"),
    (changed('"sample": 0', '"sample": false', ["fitted"]), "sample: must be an integer"),
    (changed('"sample": 0', '"sample": "0"', ["fitted"]), "sample: must be an integer"),
    (changed('"sample": 0', '"sample": -1', ["fitted"]), "-1 is not a count or an index"),
    (changed('"cover": [{', '"cover": [null, {'), "cover: must be an object"),
    (tree("[]"), "below: a split is [axis, low, high]"),
    (tree("[0, null]"), "a split is [axis, low, high]"),
    (tree("[0, null, null, null]"), "a split is [axis, low, high]"),
    (tree("[false, null, null]"), "a split is [axis, low, high]"),
    (tree("true"), "below: must be an object"),
]


@pytest.mark.parametrize(("data", "message"), MALFORMED, ids=[row[1] for row in MALFORMED])
def test_a_malformed_file_gets_its_message(data, message):
    with pytest.raises(Rejected, match=re.escape(message)):
        b.check(data)


def test_every_truncation_is_rejected():
    for end in range(len(GOOD)):
        with pytest.raises(Rejected, match="not valid JSON"):
            b.check(GOOD[:end].encode())


MISSHAPEN = r"must be \w+ x \d|shape|wrong length|not symmetric|not the one that"


def _matrices(node):
    match node:
        case [[str(), *_], *_]:
            yield node
            return
    if isinstance(node, dict):
        node = [item for key, item in node.items() if key not in ("ranges", "vertices")]
    for item in node if isinstance(node, list) else ():
        yield from _matrices(item)


@pytest.mark.parametrize("name", HONEST)
def test_every_matrix_has_its_shape_checked(name):
    text = json.dumps(HONEST[name])
    for number in range(len(list(_matrices(json.loads(text))))):
        taller, wider = json.loads(text), json.loads(text)
        rows = list(_matrices(taller))[number]
        rows.append(rows[-1])
        for row in list(_matrices(wider))[number]:
            row.append(row[-1])
        for document in (taller, wider):
            with pytest.raises(Rejected, match=MISSHAPEN):
                b.check(document)


def test_a_proof_serves_only_its_own_claims():
    tags = {kind.rule for claim in CLAIMS.values() for kind in claim.rules} | {"response"}
    for name, claim in CLAIMS.items():
        for tag in tags - {kind.rule for kind in claim.rules}:
            with pytest.raises(Rejected, match=f"'{tag}' is not a rule for this claim"):
                b.check(HONEST["all-proved"] | {"claims": {name: {"rule": tag}}})


@pytest.mark.parametrize("text", ["-0", "0.50", "2/4", "-0.05", "-1/3", "0/7", "10", "1.000"])
def test_a_rational_is_read_exactly(text):
    problem = b.check(b.certificate(b.between(text, 99, X=text))).problem
    assert problem.ranges[0][0] == problem.X[0, 0] == Fraction(text)


def test_layout_does_not_change_what_is_read():
    document = HONEST["all-proved"]
    spread = json.dumps(document, indent="\t", sort_keys=True).replace("\n", "\r\n")
    assert b.check(spread.encode()).certificate == b.check(document).certificate


def test_a_null_claim_is_left_out():
    assert b.check(b.certificate(b.plant(), well_posed=None)).claims["well_posed"] == "undecided"


@pytest.mark.parametrize("name", HONEST)
def test_what_is_written_is_read_back(name):
    assert read(HONEST[name]) == read(honest.HONEST[name])
    assert HONEST[name].get("claims", {}).keys() == honest.HONEST[name]["claims"].keys()


def test_each_rational_has_one_spelling():
    texts = ["0", "-3", "1000000000000000000000", "-0.05", "0.0009765625", "-1/3", "7/30", "12.5"]
    assert encode([Fraction(x) for x in texts]) == texts
    assert encode(Matrix([[4, 2, -6]], 4)) == [["1", "0.5", "-1.5"]]
    assert canonical({"b": "é\n", "A": None}) == b'{"A":null,"b":"\\u00e9\\n"}'
