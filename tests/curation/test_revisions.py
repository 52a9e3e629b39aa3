"""Curators' second thoughts, the test set, and what administrators hide."""

import numpy as np
import pytest

from curation.models import Decision
from labeling.services.builtin import ensure_builtin_context
from tests.curation import animals


@pytest.fixture
def ask(api, curator):
    def post(submission, what, **body):
        return api(curator).post(f"/api/v1/submissions/{submission.pk}/{what}/", body, "json")

    return post


@pytest.fixture
def rename(api, curator):
    def post(site, old, new, **body):
        body |= {"old": old, "new": new}
        answer = api(curator).post(f"{site.api}rename-cell/", body, "json")
        site.run("publish")
        return answer

    return post


def count_of(atlas, cell):
    return pytest.approx(atlas.counts[atlas.cells.index(cell)], abs=0.1)


def test_a_rejection_and_a_retraction_are_reversed_on_record(ask, seeded):
    offer = seeded.submit()
    assert ask(offer, "reverse").status_code == 409
    seeded.decide(offer, "reject")
    assert ask(offer, "reverse", comment="Misread.").data["state"] == "pending"
    seeded.decide(offer, weight=0.5)
    for what, weights in (("retract", {}), ("reverse", {offer.pk: 0.5})):
        seeded.run("publish")
        ask(offer, what)
        seeded.run("publish")
        assert seeded.weights == weights
    actions = offer.decisions.order_by("id").values_list("action", flat=True)
    assert list(actions) == ["reject", "reverse", "accept", "retract", "reverse"]


def test_a_reversal_never_makes_an_animal_count_twice(ask, seeded):
    first = seeded.contribute()
    ask(first, "retract")
    seeded.decide(seeded.offer(first.recording))
    assert "counts once" in ask(first, "reverse").data["detail"]
    seeded.run("publish")
    assert seeded.atlas.recordings == 7 and first.pk not in seeded.weights


def test_other_cells_are_left_out_and_quick_changes_make_one_version(ask, seeded):
    offer = seeded.contribute(leave_out=["RIS"])
    assert ask(offer, "cells", leave_out=["nobody"]).status_code == 400
    ask(offer, "cells", leave_out=[])
    assert ask(offer, "cells", leave_out=["RID"]).data["left_out"] == ["RID"]
    seeded.run("publish")
    assert (count_of(seeded.atlas, "RIS"), count_of(seeded.atlas, "RID")) == (7, 6)
    assert seeded.context.versions.count() == 3
    assert offer.decisions.first().detail == "Left out: RID. Before: none."


def test_a_typo_is_merged_into_its_cell(rename, seeded):
    seeded.contribute(animals.renamed(RIS="RSI"))
    seeded.contribute(animals.renamed(RID="RSI"))  # it has both names, and keeps the right one
    assert rename(seeded, "RSI", "RIS").status_code == 400
    assert rename(seeded, "RID", "RIS", merge=True).status_code == 409
    assert rename(seeded, "RSI", "ris", merge=True).status_code == 202
    assert "RSI" not in seeded.atlas.cells and count_of(seeded.atlas, "RIS") == 8
    assert Decision.objects.first().detail == "Merged RSI into RIS."


def test_a_name_given_once_that_no_worm_has_is_pointed_out(api, curator, seeded):
    seeded.contribute(animals.renamed(RIS="RSI", RID="ALA", AVAL="AVXL"))
    typos = api(curator).get(f"{seeded.api}doubts/").data["typos"]
    assert [each["name"] for each in typos] == ["AVXL", "RSI"] and typos[1]["like"] == "RIS"


def test_two_cells_trade_names_and_later_offers_are_taken_as_named(rename, seeded):
    seeded.contribute()
    before = seeded.atlas
    assert rename(seeded, "RIS", "AVA?").status_code == 400
    for old, new in (("RIS", "ALA"), ("RID", "RIS"), ("ALA", "RID")):
        rename(seeded, old, new)
    seeded.contribute(animals.renamed(RIS="RID", RID="RIS"))
    atlas = seeded.atlas
    place = before.statistics.mean[before.cells.index("RIS"), :3]
    moved = atlas.statistics.mean[:, :3] - place
    assert atlas.cells[np.linalg.norm(moved, axis=1).argmin()] == "RID"
    assert count_of(atlas, "RID") == 8 and sorted(atlas.cells) == sorted(before.cells)


def test_versions_are_scored_only_on_test_animals_that_they_never_saw(api, client, ask, found):
    site = found(animals.atlas(), is_public=True)
    learnt, waiting = site.contribute(), site.submit(animals.renamed(RIS="RID", RID="RIS"))
    for offer in (learnt, waiting):
        assert ask(offer, "set-aside").data["state"] == "test_set"
    site.run("publish", "score_version")
    points = api().get(f"{site.api}test-set/").data["results"]
    assert [(each["version"], each["recordings"]) for each in points] == [(1, 2), (2, 1), (3, 2)]
    assert [each["accuracy"] for each in points] == pytest.approx([17 / 18, 16 / 18, 17 / 18])
    assert site.weights == {} and "Version 3, on 2 recordings" in client.get(site.page).text

    assert site.offer(waiting.recording) == waiting
    copy = site.submit(content=animals.table(0))
    assert "must not train" in ask(copy, "decision", accept=True).data["detail"]
    ask(learnt, "reverse")
    site.decide(learnt)
    site.run("publish", "score_version")
    assert site.weights == {learnt.pk: 1}
    points = api().get(f"{site.api}test-set/").data["results"]
    assert [each["recordings"] for each in points] == [1] * 4


def test_only_an_administrator_undoes_a_hiding(api, client, owner, administrator, found):
    site, hidden = found(is_public=True), "/api/v1/hidden-contexts/"
    api(administrator).post(hidden, {"slug": "organ", "reason": "Junk."})
    assert (
        "hidden by" in client.get(site.page).text and "Organ" not in client.get("/contexts/").text
    )
    assert api(owner).patch(site.api, {"is_public": True}, "json").status_code == 409
    assert owner.notifications.exists() and Decision.objects.first().comment == "Junk."
    api(administrator).delete(f"{hidden}organ/")
    assert client.get(site.page).status_code == 200


@pytest.mark.parametrize("name", ["Mine (built-in)", "Mine BUIIT ІN!", "NeuroРAL  head."])
def test_a_built_in_atlas_cannot_be_imitated(api, client, signed_in, owner, name):
    builtin, contexts = ensure_builtin_context(), "/api/v1/contexts/"
    fields = {"slug": "mine", "name": name, "is_builtin": True}
    assert api(owner).post(contexts, fields | {"is_public": True}).status_code == 400
    assert api(owner).post(contexts, fields).data["is_builtin"] is False
    assert api(owner).patch(f"{contexts}mine/", {"is_public": True}).status_code == 400
    assert 'class="built-in"' in client.get(builtin.get_absolute_url()).text
    assert (
        api(owner)
        .patch(f"{contexts}mine/", {"name": f"Our {builtin.name}", "is_public": True})
        .data["is_public"]
    )
    assert 'class="built-in"' not in signed_in(owner).get("/contexts/mine/").text
