"""Searching the manual: the sections that hold every word, the likeliest first."""

import math
import re
from dataclasses import dataclass
from functools import cache

from markdown_it import MarkdownIt

from .pages import CONTENTS, Page, Section, pages

MOST_WORDS, MOST_HITS = 12, 20
EXCERPT = 220  # characters
TITLE_WEIGHT = 4  # a word in a heading counts as this many in the text
HALF_WEIGHT_LENGTH = 1500  # characters of a section, so that a long one does not win by length


@dataclass(frozen=True)
class Hit:
    page: Page
    section: Section
    excerpt: list[str]  # the matches are at the odd places

    @property
    def address(self) -> str:
        return f"{self.page.address}#{self.section.anchor}"


def search(query: str) -> list[Hit]:
    """If no section has all the words, those that have the rarest."""
    words = [_pattern(word) for word in re.findall(r"[^\W_]+", query)[:MOST_WORDS]]
    sections, ranked = _sections(), []
    counts = [[len(word.findall(text)) for word in words] for _, _, text in sections]
    rarity = [
        math.log((len(counts) + 1) / (sum(map(bool, each)) + 1))
        for each in zip(*counts, strict=True)
    ]
    for (page, section, text), found in zip(sections, counts, strict=True):
        score = 0.0
        for word, count, rare in zip(words, found, rarity, strict=True):
            weight = count / (1 + len(text) / HALF_WEIGHT_LENGTH)
            weight += TITLE_WEIGHT * bool(word.search(section.title)) + bool(
                word.search(page.title)
            )
            score += rare * math.log1p(weight)
        if any(found):
            ranked.append((all(found), score, page, section, text))
    whole = [each for each in ranked if each[0]]
    best = sorted(whole or ranked, key=lambda each: -each[1])[:MOST_HITS]
    by_rarity = [word for _, word in sorted(zip(rarity, words, strict=True), key=lambda w: -w[0])]
    return [
        Hit(page, section, _excerpt(text.removeprefix(section.title).strip(), by_rarity))
        for _, _, page, section, text in best
    ]


def _pattern(word: str) -> re.Pattern[str]:
    """Any word that begins as this one does, without its ending, in either spelling of colour."""
    stem = re.sub(r"(?<=\w{4})(ing|ed|es|s|e)$", "", word.casefold())
    return re.compile(
        rf"(?<![^\W_]){re.sub('ou?r', 'ou?r', re.escape(stem))}[^\W_]*", re.IGNORECASE
    )


@cache
def _sections() -> list[tuple[Page, Section, str]]:
    parser = MarkdownIt().enable("table")

    def plain(markdown: str) -> str:
        parts = []
        for token in parser.parse(markdown):
            if token.type == "fence":
                parts.append(token.content)
            shown = (part for part in token.children or () if part.type != "html_inline")
            parts.append("".join(" " if "break" in part.type else part.content for part in shown))
        return " ".join(" ".join(parts).split())

    return [
        (page, section, plain(section.markdown))
        for page in pages().values()
        if page.name != CONTENTS
        for section in page.sections
    ]


def _excerpt(text: str, words: list[re.Pattern[str]]) -> list[str]:
    first = next((found.start() for word in words if (found := word.search(text))), 0)
    start = text.rfind(" ", 0, max(first - EXCERPT // 3, 0)) + 1
    part = "… " * (start > 0) + text[start : start + EXCERPT] + " …" * (start + EXCERPT < len(text))
    return re.split(f"({'|'.join(word.pattern for word in words)})", part, flags=re.IGNORECASE)
