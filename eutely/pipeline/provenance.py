"""Whether an animal's strain, sex and stage, as people write them, are those of an atlas."""

import re
from collections.abc import Mapping

from eutely.engine import Notice

from .choosing import ChoiceCode

ANIMAL = ("strain", "sex", "stage")

_NEUROPAL = "NeuroPAL, such as OH15262, OH15263, OH15500 or OH16230 (otIs669, otIs670)"
# What each built-in atlas has learnt from.
COVERED: dict[str, dict[str, str]] = {
    "neuropal-head": {"strain": _NEUROPAL, "sex": "hermaphrodite", "stage": "adult"},
    "neuropal-tail": {"strain": _NEUROPAL, "sex": "hermaphrodite", "stage": "adult"},
    "glr1-head": {"strain": "glr-1 reporter", "sex": "hermaphrodite", "stage": "adult"},
    "celegans-embryo": {"stage": "embryo"},
}

_LARVAL = {"l1", "l2", "l3", "l4"}
# The words that tell a sex or a stage, by what they mean. Others, such as "young", tell nothing.
_MEANINGS = {
    "sex": {
        "hermaphrodite": r"herm\w*|h|xx|⚥",
        "male": r"males?|m|xo|x0|♂",
        "female": r"females?|f|♀",
    },
    "stage": {
        "adult": r"adults?|ya|gravid",
        "embryo": r"embryo\w*|eggs?|comma|bean|fold",
        "dauer": r"dauers?",
        "larva": r"larva\w*",
        **{stage: stage for stage in _LARVAL},
    },
}
_NO_STATEMENT = {"unknown", "unspecified", "not", "known", "none", "n", "a", "na"}
_NO_MUTATION = {"wild", "type", "wildtype", "wt", "control", "n2", "strain", "background"}


def outside(stated: Mapping[str, str], covered: Mapping[str, str]) -> dict[str, str]:
    """A sentence for each of strain, sex and stage that both give, and that is not covered."""
    found = {}
    for field in ANIMAL:
        own, known = stated.get(field, ""), covered.get(field, "")
        if _terms(field, known) and not _is_among(field, own, known):
            found[field] = f"Its {field} is “{own}”, and the atlas is for “{known}”."
    return found


def coverage_notices(stated: Mapping[str, str], covered: Mapping[str, str]) -> tuple[Notice, ...]:
    """Of sex and stage, which change what cells there are. A strain is spelled in too many ways."""
    sentences = [text for field, text in outside(stated, covered).items() if field != "strain"]
    text = " ".join([*sentences, "Its names may be wrong more often than their probabilities say."])
    return (Notice(ChoiceCode.NOT_COVERED, text),) if sentences else ()


def _is_among(field: str, own: str, known: str) -> bool:
    """An L2 is a larva, and “NeuroPAL control” is NeuroPAL, but “NeuroPAL; unc-3” is not."""
    extra, allowed = _terms(field, own) - _terms(field, known), _terms(field, known)
    if "larva" in allowed and not allowed & _LARVAL:
        extra -= _LARVAL
    return not extra - _NO_MUTATION


def _terms(field: str, text: str) -> set[str]:
    words = set(re.findall(r"[^\W_]+|[⚥♂♀]", text.casefold())) - _NO_STATEMENT
    if field == "strain":
        return words
    meant = {
        meaning
        for meaning, spellings in _MEANINGS[field].items()
        if any(re.fullmatch(spellings, word) for word in words)
    }
    if meant & _LARVAL:
        meant.add("larva")
    return meant or words
