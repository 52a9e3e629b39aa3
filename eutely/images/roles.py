"""Which channels hold NeuroPAL's red, green, blue and white, by their dyes and lasers."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import permutations

from eutely.formats import BadOption
from eutely.formats.errors import listing, quote

from .stack import ROLES, Channel

Roles = tuple[str, ...]  # per channel, its column in the table; empty to leave the channel out

OWN_DYES = {"red": "neptune", "green": "cy.?ofp", "blue": "bfp", "white": "tag.?rfp|pan.?neur"}
NO_COLOUR = "gcamp"
TRANSMITTED = r"\b(dic|bf|td|tl|t.?pmt|esid|bright|bright.?field|phase|nomarski|trans\w*)\b"
TRANSGENE = r"[a-z]{1,3}(is|ex|si)\d+"  # such as NeuroPAL's otIs670, which is no laser
# Nanometres: the usual lasers.
LINES = {405, 440, 445, 458, 470, 473, 488, 491, 514, 532, 543, 552, 555, 561, 568, 594, 633}
LINES |= {635, 637, 638, 639, 640, 642, 647}
# Excitation and emission in nanometres, of dyes whose settings people borrow.
LIKE_DYES = {
    r"dapi|hoechst|pacific blue": (405, 460),
    r"gfp|fitc|fam\b|(alexa|af)\D*488": (488, 515),
    r"orange|ofp|lss|\bpi\b|propidium": (488, 590),
    r"rfp|tomato|ds.?red|tritc|cy3|rhod|(alexa|af)\D*(546|555|568)": (561, 585),
    r"cherry|scarlet|texas|(alexa|af)\D*594": (561, 620),
    r"kate|plum|cardinal|crimson|far.?red|cy5|draq": (600, 670),
}
# Nanometres: the longest lasers for blue and for green, and the shortest that excites red alone.
VIOLET, CYAN, ORANGE = 440, 520, 585
GREEN_EMISSION, WHITE_EMISSION = 560, 640  # nanometres: the longest of GFP, and of TagRFP-T
# What it costs to give a channel a role. The readings that cost least are the possible ones.
STATED, LIKELY, UNKNOWN, UNLIKELY, UNFILLED, RULED_OUT = 0, 1, 2, 3, 4, 9
_NONE = dict.fromkeys(ROLES, RULED_OUT)
MOST_TO_GUESS = 8  # channels; more are a spectrum, or not NeuroPAL


def possible_roles(channels: Sequence[Channel], known: Roles = ()) -> tuple[Roles, ...]:
    """The readings that the file's description leaves open, one for each choice of three colours.

    It is empty where no three channels can be NeuroPAL's colours. If the description cannot tell
    a reading's colours apart, they stand in the file's order. What is `known` to be a colour or
    white, or to be left out, stays so.
    """
    if len(channels) > MOST_TO_GUESS:
        return ()
    costs, others = [*_all_costs(channels), _NONE | {"white": UNFILLED}], [*numbered(channels)]
    for number, role in enumerate(known):
        if role != others[number]:
            costs[number] = _NONE | {role: STATED}
            others[number] = others[number] if role in ROLES else role
    totals = {}
    for chosen in permutations(range(len(costs)), len(ROLES)):
        paid = [costs[channel][role] for channel, role in zip(chosen, ROLES, strict=True)]
        if RULED_OUT not in paid:
            totals[chosen] = sum(paid)
    least, readings = min(totals.values(), default=0), dict[frozenset[int], Roles]()
    for chosen in (chosen for chosen, total in totals.items() if total == least):
        given = dict(zip(chosen, ROLES, strict=True))
        roles = tuple(given.get(number, other) for number, other in enumerate(others))
        readings.setdefault(frozenset(chosen[:3]), roles)
    return tuple(readings.values())


def guess_roles(channels: Sequence[Channel]) -> Roles:
    """The one reading that dyes and lasers allow; else only the roles that the file states."""
    readings, costs = possible_roles(channels), _all_costs(channels)
    if len(readings) == 1:
        told = [costs[readings[0].index(role)][role] != UNKNOWN for role in ROLES[:3]]
        if sum(told) >= 2:  # the third colour is the one that is left
            return readings[0]
    stated = list(map(_stated_role, channels))
    return tuple(
        role if role and stated.count(role) == 1 else other
        for role, other in zip(stated, numbered(channels), strict=True)
    )


def numbered(channels: Sequence[Channel]) -> Roles:
    """No channel with a role; transmitted light is left out, unless there is nothing else."""
    if len(channels) == 1:
        return ("intensity",)
    shown = [not re.search(TRANSMITTED, _words(channel)) for channel in channels]
    return tuple(
        f"intensity_ch{number}" if is_shown or not any(shown) else ""
        for number, is_shown in enumerate(shown, start=1)
    )


def mapped_roles(channels: Sequence[Channel], mapping: Mapping[str, str]) -> Roles:
    """The guess, corrected by a user. A channel goes by its number from 1, its name or its role."""
    guessed, chosen = guess_roles(channels), _chosen(channels, mapping)
    roles = tuple(
        chosen.get(number, other if role in chosen.values() else role)
        for number, (role, other) in enumerate(zip(guessed, numbered(channels), strict=True))
    )
    if not any(roles):
        raise BadOption("Every channel of the stack was left out. Keep at least one.")
    return roles


def said_roles(channels: Sequence[Channel], mapping: Mapping[str, str]) -> Roles:
    """Only what a user gave. Unlike what the file says, that is never overruled."""
    chosen = _chosen(channels, mapping)
    return tuple(chosen.get(number, other) for number, other in enumerate(numbered(channels)))


def _chosen(channels: Sequence[Channel], mapping: Mapping[str, str]) -> dict[int, str]:
    guessed, chosen = guess_roles(channels), {}
    keys: dict[str, int] = {}
    for number, (channel, role) in enumerate(zip(channels, guessed, strict=True)):
        keys |= dict.fromkeys(filter(None, (channel.name.strip().lower(), role)), number)
    for number in range(len(channels)):
        keys |= {f"{prefix}{number + 1}": number for prefix in ("", "ch", "intensity_ch")}
    for given, role in mapping.items():
        if given.strip().lower() not in keys:
            known = (f"{n} {channel.name}".strip() for n, channel in enumerate(channels, start=1))
            raise BadOption(f"The stack has no channel {quote(given)}; it has {listing(known)}.")
        chosen[keys[given.strip().lower()]] = role
    return chosen


def is_dye(name: str) -> bool:
    """Whether a word of a file's name can be that of a channel."""
    words = _words(Channel(name))
    known = "|".join((*OWN_DYES.values(), *LIKE_DYES, NO_COLOUR, TRANSMITTED))
    lasers = re.findall(r"(?<!\d)\d{3}(?!\d)", re.sub(TRANSGENE, "", words))
    return words in ROLES or bool(re.search(known, words)) or any(int(n) in LINES for n in lasers)


def _words(channel: Channel) -> str:
    return channel.name.strip().lower().replace("_", " ")


def _stated_role(channel: Channel) -> str:
    return channel.role or (_words(channel) if _words(channel) in ROLES else "")


def _all_costs(channels: Sequence[Channel]) -> list[dict[str, int]]:
    """One laser for every channel is the record of one filter, copied to all."""
    if len({channel.excitation for channel in channels}) == 1:
        channels = [replace(channel, excitation=None) for channel in channels]
    return list(map(_costs, channels))


def _costs(channel: Channel) -> dict[str, int]:
    name = _words(channel)
    own = [role for role, dye in OWN_DYES.items() if re.search(dye, name)]
    if stated := _stated_role(channel) or "".join(own[:1]):
        return _NONE | {stated: STATED}
    if re.search(f"{NO_COLOUR}|{TRANSMITTED}", name):
        return _NONE
    laser, emission = _spectrum(channel)
    if laser is None:
        return dict.fromkeys(ROLES, UNKNOWN)
    if laser <= VIOLET:
        return _NONE | {"blue": LIKELY}
    if laser <= CYAN:
        return _NONE | {"green": UNLIKELY if emission and emission < GREEN_EMISSION else LIKELY}
    if laser > ORANGE or (emission and emission > WHITE_EMISSION):
        return _NONE | {"red": STATED, "white": UNLIKELY}
    return _NONE | {"red": UNLIKELY if emission else LIKELY, "white": LIKELY}


def _spectrum(channel: Channel) -> tuple[float | None, float | None]:
    """Excitation and emission: as stated, else of a dye in the name, else the name's numbers."""
    name = re.sub(TRANSGENE, "", _words(channel))
    numbers = [float(found) for found in re.findall(r"(?<!\d)[3-7]\d\d(?!\d)", name)]
    like = next((known for dye, known in LIKE_DYES.items() if re.search(dye, name)), None)
    laser, emission = like or (*numbers, None, None)[:2]
    laser, emission = channel.excitation or laser, channel.emission or emission
    if laser is None and emission and not GREEN_EMISSION <= emission <= WHITE_EMISSION:
        laser = emission - 50  # most dyes; between those bounds it may be green or white
    return laser, emission
