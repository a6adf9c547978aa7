"""Which legacy encoding fits some bytes.

General detectors are trained on prose, and mostly err on a list of short names. This asks one thing of each encoding
that can decode the bytes: how many of the characters are common ones in its script.
"""

import itertools
import re
import unicodedata
from collections.abc import Callable

from lshfim._common.errors import brief
from lshfim._common.messages import passing, say

_SAMPLE_WORDS = 2000
_LETTER_SHARE = 0.7  # of running text, about what the frequent letters below make up


def _in_first_level(encoding: str, *leads: tuple[int, int], least_trail: int = 0) -> Callable[[str], float]:
    """A scorer: the share of a text that is everyday characters, which national standards number first."""

    def is_common(character: str) -> bool:
        code = character.encode(encoding, "replace")
        return len(code) == 2 and code[1] >= least_trail and any(low <= code[0] <= high for low, high in leads)

    return lambda text: sum(map(is_common, text)) / len(text)


def _by_letters(frequent: str) -> Callable[[str], float]:
    def score(text: str) -> float:
        letters = [character for character in text if unicodedata.category(character)[0] in "LM"]
        share = sum(character.lower() in frequent for character in letters) / len(text)
        return min(share / _LETTER_SHARE, 1) * (len(letters) / len(text)) ** 2 - 0.05 + share / 50

    return score


# The first wins a tie: Korean bytes are all common Chinese characters too, but not the other way round.
_SCRIPTS = {
    "cp949": _in_first_level("cp949", (0xA1, 0xA3), (0xB0, 0xC8), least_trail=0xA1),
    "gbk": _in_first_level("gbk", (0xA1, 0xA3), (0xB0, 0xD7), least_trail=0xA1),
    "cp932": _in_first_level("cp932", (0x81, 0x83), (0x88, 0x98)),
    "cp950": _in_first_level("cp950", (0xA1, 0xA2), (0xA4, 0xC6)),
    "euc_jp": _in_first_level("euc_jp", (0xA1, 0xA5), (0xB0, 0xCF)),
    "cp1251": _by_letters("оеаинтсрвлкмі"),
    "koi8_r": _by_letters("оеаинтсрвлкм"),
    "cp866": _by_letters("оеаинтсрвлкм"),
    "cp1253": _by_letters("αοιετνηυρσςκάίόέ"),
    "cp1255": _by_letters("יוהלארתבמש"),
    "cp1256": _by_letters("اليمونرتبة"),
    "cp874": _by_letters("านรอกเงม่ยลว้ดทีัิ"),
}


def _score(encoding: str, sample: bytes) -> float:
    try:
        text = sample.decode(encoding)
    except UnicodeDecodeError:
        return 0
    foreign, n_words = re.sub(r"[\0-\x7f]", "", text), len(re.findall(r"[^\0-\x7f]+", text))
    n_in_latin_words = len(re.findall(r"[a-z][^\0-\x7f]|[^\0-\x7f][a-z]", text))
    n_mixed_cases = sum(a.islower() and b.isupper() for a, b in itertools.pairwise(text) if b > "\x7f")
    capitals_penalty = sum(map(str.isupper, foreign)) / len(foreign) / 40
    n_unsayable = len(re.findall("(?i)[бвгджзйклмнпрстфхцчшщ]{4}", text))
    return (
        _SCRIPTS[encoding](foreign) * (1 - min((n_in_latin_words + n_mixed_cases + n_unsayable) / n_words, 1))
        - capitals_penalty
    )


def suggestion(block: bytes) -> str | None:
    """The encodings of non-Latin scripts that fit these bytes, best first, each with a word as it reads it."""
    # No byte below "0" is ever the second of a character, so words can be cut there.
    words = list(dict.fromkeys(word for word in re.split(rb"[\0-\x2f]+", block[: 1 << 20]) if not word.isascii()))
    if not words:
        return None
    scores = {encoding: _score(encoding, b" ".join(words[:_SAMPLE_WORDS])) for encoding in _SCRIPTS}
    fitting = sorted((encoding for encoding in scores if scores[encoding] > 0.55), key=lambda name: -scores[name])[:3]
    offers = [say("{} reads it as {}", passing(encoding=name), brief([words[0].decode(name)])) for name in fitting]
    return say("Pass the encoding that is right: " + "; ".join(["{}"] * len(offers)) + ".", *offers) if offers else None
