"""Bytes as text."""

import pytest

from lpvsym.problem.text import read_text

WESTERN = ["–1,2\n3,–4\n", "1\xa0000;2\n", 'name = "Gießler"\n', "t (µs),a (m/s²)\n", "é"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"])
def test_short_texts_come_back_as_they_were_saved(encoding, tmp_path):
    others = [] if encoding == "cp1252" else ["−1,2\n", "v,K_θ\n1,−2\n", 'name = "倒立摆"']
    for text in WESTERN + others:
        (tmp_path / "a").write_bytes(text.replace("\n", "\r\n").encode(encoding))
        assert read_text(tmp_path / "a") == text
