"""Strain, sex and stage on their way to an atlas, and what a version's note says is in it."""

import csv
import io
import zipfile

import pytest

from curation.releases.consent import set_consent
from curation.releases.releasing import release
from curation.services import contexts, renaming, revisions, versions
from eutely.pipeline import BUILTINS
from eutely.pipeline.provenance import COVERED, outside
from labeling.catalogue.describing import Description
from tests.curation import animals


@pytest.mark.parametrize(
    "field, covered, not_covered",
    [
        ("sex", ["Hermaphrodite", "herm.", "XX", "unknown", ""], ["male", "♂", "female", "XO"]),
        ("stage", ["young adult", "Day 1 adult", "YA"], ["L2", "larva", "dauer", "L4/adult"]),
        (
            "strain",
            ["OH16230", "NeuroPAL control", "wild type"],
            ["NeuroPAL; unc-3(e151)", "CB151"],
        ),
    ],
)
def test_people_s_words_are_compared_by_meaning(field, covered, not_covered):
    assert set(COVERED) == set(BUILTINS)
    texts = covered + not_covered
    assert [
        text for text in texts if outside({field: text}, COVERED["neuropal-head"])
    ] == not_covered


def test_a_larval_stage_is_among_larvae_but_not_another_stage():
    assert not outside({"stage": "L2"}, {"stage": "larvae"})
    assert outside({"stage": "L2 larva"}, {"stage": "L4 larva"})


def test_another_kind_of_animal_waits_for_a_curator_and_is_told_apart_everywhere(
    api, client, signed_in, owner, curator, contributor, found
):
    site = found(animals.atlas(), is_public=True, sex="hermaphrodite", stage="adult")
    contexts.change_policy(user=curator, context=site.context, fields={"automatic": True})

    def offered(**animal):
        submission = site.submit(description=Description.of(animal | {"source": "private"}))
        site.run("quality_report", "publish")
        return api(curator).get(f"/api/v1/submissions/{submission.pk}/").data

    control = offered(strain="OH16230", sex="Hermaphrodite", stage="young adult")
    mutant = offered(strain="=unc-3", sex="male", stage="L2")
    assert (control["state"], mutant["state"]) == ("accepted", "pending")
    assert mutant["provenance"] == {"strain": "=unc-3", "sex": "male", "stage": "L2"}
    codes = [concern["code"] for concern in mutant["report"]["concerns"]]
    assert codes == ["other_strain", "other_sex", "other_stage"]
    assert "male · L2" in signed_in(curator).get("/queue/").text

    for user, route, key in [
        (curator, "submissions", "id"),
        (contributor, "recordings", "recording"),
    ]:
        listed = api(user).get(f"/api/v1/{route}/?sex=MALE&stage=l2").data["results"]
        assert [each["id"] for each in listed] == [mutant[key]]
    assert len(signed_in(contributor).get("/recordings/?strain=OH16230").context["page"]) == 1

    site.decide(site.context.submissions.get(pk=mutant["id"]))
    site.run("publish")
    set_consent(user=contributor, ids=[control["id"], mutant["id"]], consent=True)
    made = release(
        user=owner, version=site.context.current_version, name="1", authors=[{"name": "A"}]
    )
    bundle = zipfile.ZipFile(io.BytesIO(client.get(f"{made.get_absolute_url()}bundle/").getvalue()))
    rows = csv.DictReader(bundle.read("recordings.csv").decode("utf-8-sig").splitlines())
    assert [(row["strain"], row["stage"]) for row in rows] == [
        ("OH16230", "young adult"),
        ("'=unc-3", "L2"),
    ]


def test_a_note_says_what_is_in_its_version_when_changes_overtake_the_worker(curator, empty):
    first, who = empty.contribute(), {"user": curator, "context": empty.context}
    a, b, c, d = animals.CELLS[:4]
    renaming.rename_cell(**who, old=a, new="Alpha")
    renaming.rename_cell(**who, old=b, new="Beta")
    revisions.change_cells(user=curator, submission=first, leave_out=[c])
    versions.rebuild(**who)
    empty.run("publish")
    renaming.rename_cell(**who, old=d, new="Alpha", merge=True)
    empty.run("publish")
    notes = [version.note for version in empty.context.versions.order_by("number")]
    assert notes[1] == (
        f"Renamed {a} to Alpha. Renamed {b} to Beta. "
        f"Changed which names of submission {first.pk} are left out."
    )
    assert notes[2:5] == [f"The same atlas as version {number}." for number in (2, 3, 4)]
    assert notes[5].startswith(f"Merged {d} into")
