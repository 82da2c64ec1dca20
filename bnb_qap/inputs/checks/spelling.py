"""Names that look like slips of the pen for one another."""

import itertools
import re
import unicodedata
from collections import Counter
from collections.abc import Hashable, Iterator, Mapping
from typing import NamedTuple

from bnb_qap.errors import quoted
from bnb_qap.model.names import label

# Among shorter words, a letter's difference is more often another word than a slip.
SHORTEST_WORD = 4
# How often a name must be used before a lone use, one letter off, is taken for a slip.
WELL_KNOWN = 3
MOST_DOUBTS, MOST_COMPARED = 5, 600


class _Spelling(NamedTuple):
    """A name without its punctuation, case and accents."""

    letters: str
    words: list[str]
    numbers: list[str]


def slip_doubts(uses: Mapping[Hashable, int], place: str) -> list[str]:
    """A doubt for each two names that may be one. `uses` counts how often each name occurs."""
    names = sorted((name for name in uses if isinstance(name, str)), key=uses.__getitem__)
    spellings = {name: _spelling(name) for name in names}
    # Only names with the same numbers can be one. Among very many, so must their letters be.
    series = Counter(tuple(spelling.numbers) for spelling in spellings.values())
    groups: dict[Hashable, list[str]] = {}
    for name, (letters, _, numbers) in spellings.items():
        key = *numbers, letters * (series[tuple(numbers)] > MOST_COMPARED)
        groups.setdefault(key, []).append(name)
    doubts = (
        f"{place} has both {quoted(rare)} and {quoted(common)}, which are read as two names; "
        "if they are one, spell them alike"
        for group in groups.values()
        for rare, common in itertools.combinations(group, 2)
        if _alike(
            spellings[rare], spellings[common], uses[rare] <= 1 and uses[common] >= WELL_KNOWN
        )
    )
    return list(itertools.islice(itertools.chain(_as_text_too(uses, place), doubts), MOST_DOUBTS))


def _as_text_too(names: Mapping[Hashable, int], place: str) -> Iterator[str]:
    for name in names:
        if not isinstance(name, str) and label(name) in names:
            yield (
                f"{place} has both {name} and the text {quoted(label(name))}, which are read as "
                "two names; if they are one, give them one type"
            )


def is_slip(one: Hashable, other: Hashable) -> bool:
    """Whether two names differ only in punctuation, in accents or by one stroke."""
    return _alike(_spelling(str(one)), _spelling(str(other)), by_a_letter=True)


def _spelling(name: str) -> _Spelling:
    plain = unicodedata.normalize("NFKD", name).casefold()
    # Only the accents of European alphabets go: in other scripts a mark makes another letter.
    plain = re.sub("[\u0300-\u036f]", "", plain)
    words = "".join(" " if unicodedata.category(c)[0] in "NPZSC" else c for c in plain).split()
    return _Spelling("".join(words), words, [n.lstrip("0") for n in re.findall(r"\d+", plain)])


def _alike(one: _Spelling, other: _Spelling, by_a_letter: bool) -> bool:
    if one.numbers != other.numbers:
        return False
    if one.letters == other.letters:
        return len(one.letters) + len(one.numbers) > 1
    if not by_a_letter or len(one.words) != len(other.words):
        return False
    differing = [(a, b) for a, b in zip(one.words, other.words, strict=True) if a != b]
    return len(differing) == 1 and _one_stroke_apart(*sorted(differing[0], key=len))


def _one_stroke_apart(short: str, long: str) -> bool:
    """A letter added, two swapped, or one changed. A changed last letter is a series: LineA."""
    if len(long) < SHORTEST_WORD:
        return False
    k = next((k for k, letter in enumerate(short) if letter != long[k]), len(short))
    if len(short) < len(long):
        return short[k:] == long[k + 1 :]
    swapped = short[k : k + 2] == long[k : k + 2][::-1] and short[k + 2 :] == long[k + 2 :]
    return swapped or (k < len(long) - 1 and short[k + 1 :] == long[k + 1 :])
