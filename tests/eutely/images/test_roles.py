import pytest

from eutely.formats import BadOption
from eutely.images import Channel, guess_roles, mapped_roles, possible_roles


def channels(*described):
    return [Channel(each) if isinstance(each, str) else Channel(*each) for each in described]


def letters(roles):
    return "".join("." if role.startswith("intensity") else role[:1] or "-" for role in roles)


@pytest.mark.parametrize(
    ("described", "expected"),
    [
        (("mTagBFP2", "GCaMP6s", "CyOFP1", "TagRFP-T", "mNeptune2.5", "DIC"), "b.gwr-"),
        (("405", "488", "561", "640"), "bgwr"),
        (("Cy5", "DsRed", "EGFP", "DAPI"), "rwgb"),
        (("561-700", "488-605", "405-460", "488-525", "561-605"), "rgb.w"),
        ((("", 405, 450), ("", 488, 510), ("", 488, 590), ("", 561, 590), ("", 561, 680)), "b.gwr"),
        (("Blue", "Red", "Green"), "brg"),
        (("BFP", "OFP", "RFP", "mNeptune", "T-PMT"), "bgwr-"),
        (("", "", "", ""), "...."),
        ((("405 nm", 405), ("488 nm", 405), ("561 nm", 405), ("640 nm", 405)), "bgwr"),
        (("otIs670 405", "otIs670 488", "otIs670 561", "otIs670 640"), "bgwr"),
        (("GFP", "mCherry"), ".."),
        (("405", "488", "561", "561"), "...."),
    ],
)
def test_roles_are_given_only_where_dyes_and_lasers_tell(described, expected):
    assert letters(guess_roles(channels(*described))) == expected


def test_what_they_leave_open_is_listed_once_for_each_three_colours():
    open_ = possible_roles(channels("405", "488", "561", "561"))
    assert sorted(map(letters, open_)) == ["bgrw", "bgwr"]
    assert len(possible_roles(channels("", "", "", "", ""))) == 10
    assert possible_roles(channels("", "")) == ()
    unnamed = channels("", "", "", "", "")
    known = mapped_roles(unnamed, {"1": "white", "3": ""})
    assert [*map(letters, possible_roles(unnamed, known))] == ["wr-gb"]


def test_a_user_corrects_the_guess_by_number_name_or_role():
    described = channels("405", "488", "561", "640")
    assert letters(mapped_roles(described, {"red": "white", "561": "red", "1": ""})) == "-grw"
    assert letters(mapped_roles(described, {"3": "red"})) == "bgr."
    with pytest.raises(BadOption, match='no channel "9"; it has 1 405'):
        mapped_roles(described, {"9": "red"})
