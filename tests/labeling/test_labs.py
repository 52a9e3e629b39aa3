"""Labs, links, and two people on one recording."""

import logging

import pytest

from atlas_site.accounts.users import set_quota
from atlas_site.logs import JsonFormatter
from curation.services.submissions import freeze
from labeling.models import Lab, Recording
from labeling.proofreading import edits, rerun
from tests.cast import PASSWORD, make_user
from tests.labeling.samples import CELLS, PLACES, table_text


@pytest.fixture
def lab(api, owner, contributor, labeled):
    """The owner's recording is in it, and the contributor is a member."""
    lab = api(owner).post("/api/v1/labs/", {"name": "Worm room"}).json()["id"]
    api(owner).post(f"/api/v1/labs/{lab}/members/", {"username": "contributor"})
    api(owner).patch(f"/api/v1/recordings/{labeled.pk}/", {"lab": lab})
    assert api(contributor).get(f"/api/v1/recordings/{labeled.pk}/").status_code == 404
    assert api(contributor).post(f"/api/v1/labs/{lab}/join/").json()["has_joined"]
    return lab


class Proofreader:
    def __init__(self, client, recording):
        self.client, self.address = client, f"/api/v1/recordings/{recording.pk}/"

    def __call__(self, method, route="", **fields):
        return getattr(self.client, method)(self.address + route, fields, format="json")

    def name(self, roi, name):
        assert self("put", f"rois/{roi}/name/", name=name).status_code == 200

    def disputed(self):
        return [int(roi["roi"]) for roi in self("get", "rois/").json() if roi["is_disputed"]]

    def last_edit(self):
        return self("get", "edits/").json()["results"][0]["id"]

    def confirmed(self):
        rois = self("get", "rois/").json()
        return {int(roi["roi"]): roi["name"] for roi in rois if roi["origin"] == "confirmed"}


@pytest.fixture
def pair(lab, api, owner, contributor, labeled):
    return Proofreader(api(owner), labeled), Proofreader(api(contributor), labeled)


def test_a_lab_sees_only_what_is_put_in_it_and_each_edit_has_its_author(pair, upload, api):
    me, mate = pair
    upload(name="private.csv")
    listed = mate.client.get("/api/v1/recordings/").json()["results"]
    assert [(each["title"], each["owner"]) for each in listed] == [("worm", "owner")]
    me.name(1, CELLS[0])
    mate.name(2, CELLS[1])
    assert me.confirmed() == mate.confirmed() == {1: CELLS[0], 2: CELLS[1]}
    edits = me("get", "edits/").json()["results"]
    assert [(edit["roi"], edit["author"]) for edit in edits] == [
        ("2", "contributor"),
        ("1", "owner"),
    ]


def test_undo_and_redo_are_each_person_s_own(pair):
    me, mate = pair
    me.name(1, CELLS[0])
    assert mate("post", "undo/").status_code == 409
    mate.name(2, CELLS[1])
    me("post", "undo/")
    assert me.confirmed() == {2: CELLS[1]}
    mate.name(3, CELLS[2])
    me("post", "redo/")
    assert me.confirmed() == {1: CELLS[0], 2: CELLS[1], 3: CELLS[2]}


def test_undo_is_refused_where_it_would_take_back_the_other_s_answer(pair):
    me, mate = pair
    me.name(1, CELLS[0])
    mate.name(1, CELLS[5])
    assert f"owner had said {CELLS[0]}" in me("get", "edits/").json()["results"][0]["summary"]
    assert "contributor" in me("post", "undo/").json()["detail"]
    assert me.confirmed() == {1: CELLS[5]}
    mate("post", "undo/")
    assert me.confirmed() == {1: CELLS[0]}

    me.name(1, CELLS[6])
    assert mate("post", "redo/").status_code == 409
    mate.name(2, CELLS[0])
    assert me("post", "undo/").status_code == 409, "the name would be on two ROIs"

    me("delete", "rois/9/")
    mate("delete", "rois/10/")
    assert me("post", "undo/").status_code == 409
    assert me("get").json()["roi_count"] == len(CELLS) - 2


def test_undoing_a_skip_or_many_accepted_names_leaves_the_other_s(pair):
    me, mate = pair
    me("post", "rois/3/skip/")
    mate("post", "rois/4/skip/")
    me("post", "undo/")
    assert me("get", "queue/").json()[-1]["roi"] == "4"
    assert me("post", "accept/", threshold=0.5).status_code == 200
    mate.name(2, CELLS[1])
    me("post", "undo/")
    assert me.confirmed() == {2: CELLS[1]}
    assert len(me("get", "queue/").json()) == len(CELLS) - 1


def test_a_comment_stays_with_its_roi_and_is_its_author_s_to_delete(pair):
    me, mate = pair
    mine = me("post", "comments/", roi="5", text="Dim <b>here</b>").json()
    theirs = mate("post", "comments/", roi="6", text="Two nuclei?").json()
    mate("delete", "rois/1/")
    listed = mate("get", "comments/").json()["results"]
    assert [(each["roi"], each["author"]) for each in listed] == [
        ("5", "owner"),
        ("6", "contributor"),
    ]
    assert mate("post", "comments/", roi="5", text="x" * 1001).status_code == 400
    assert mate("delete", f"comments/{mine['id']}/").status_code == 403
    assert me("delete", f"comments/{theirs['id']}/").status_code == 204


def test_who_leaves_loses_access_and_takes_their_recordings_but_not_their_answers(
    pair, lab, upload, contributor, api
):
    me, mate = pair
    theirs = upload(user=contributor)
    mate.client.patch(f"/api/v1/recordings/{theirs.pk}/", {"lab": lab})
    mate.name(2, CELLS[1])
    assert me.client.get(f"/api/v1/recordings/{theirs.pk}/").status_code == 200
    member = mate.client.get("/api/v1/labs/").json()["results"][0]["member_id"]
    assert me.client.delete(f"/api/v1/labs/{lab}/members/{member}/").status_code == 204
    assert mate("get", "rois/").status_code == 404
    assert me.client.get(f"/api/v1/recordings/{theirs.pk}/").status_code == 404
    assert mate.client.patch(f"/api/v1/recordings/{theirs.pk}/", {"lab": lab}).status_code == 400
    assert me.confirmed() == {2: CELLS[1]}


def test_a_lab_always_has_a_manager_and_ends_with_its_last_member(
    lab, signed_in, owner, contributor
):
    for user in (owner, contributor):
        member = user.lab_memberships.get()
        assert member.is_manager
        signed_in(user).post(f"/labs/{lab}/members/{member.pk}/remove/")
    assert not Lab.objects.exists()


def test_a_link_shows_and_downloads_until_it_is_revoked_and_is_never_logged(pair, client, caplog):
    me, _ = pair
    url = me("post", "share/").json()["url"]
    assert me("post", "share/").json()["url"] == url
    secret = url.split("/")[-2]
    with caplog.at_level(logging.INFO, "atlas_site"):
        page = client.get(url)
        linked, own = client.get(f"{url}labels.csv"), me("get", "labels.csv")
        rows = linked.getvalue().splitlines()  # a page's table ends with the atlas and its version
        assert [row.rsplit(b",", 2)[0] for row in rows] == own.getvalue().splitlines()
        assert client.get(f"/viewer/shared/{secret}/_dash-layout").status_code == 200
    assert "Read-only" in page.text and page["Referrer-Policy"] == "strict-origin"
    logged = [JsonFormatter().format(record) for record in caplog.records]
    assert sum("/shared/[hidden]" in line for line in logged) == 3 and secret not in "".join(logged)
    me("delete", "share/")
    assert me("post", "share/").json()["url"] != url
    assert client.get(url).status_code == 404


def news_for(user):
    return list(user.notifications.exclude(text__contains="invites").values_list("text", flat=True))


def test_a_crop_by_someone_who_left_is_reverted_and_later_work_is_kept(pair, lab, owner):
    me, mate = pair
    edge = float(sorted(PLACES[:, 0])[7]) + 2
    outside, inside = (int(PLACES[:, 0].argmax()), int(PLACES[:, 0].argmin()))
    me.name(outside + 1, CELLS[outside])
    before = me("get", "rois/").json()
    assert mate("post", "crop/", low=[-99, -99], high=[edge, 999]).json()["roi_count"] < 10
    crop = me.last_edit()
    assert "changed much" in news_for(owner)[0]
    assert mate("post", f"edits/{crop}/revert/").status_code == 403
    me.name(inside + 1, CELLS[inside])
    second = next(each["roi"] for each in me("get", "rois/").json() if each["origin"] == "model")
    mate("delete", f"rois/{second}/")
    member = mate.client.get("/api/v1/labs/").json()["results"][0]["member_id"]
    mate.client.delete(f"/api/v1/labs/{lab}/members/{member}/")

    assert me("post", f"edits/{crop}/revert/").json()["roi_count"] == len(CELLS) - 1
    assert me.confirmed() == {outside + 1: CELLS[outside], inside + 1: CELLS[inside]}
    assert me("post", f"edits/{crop}/revert/").status_code == 409
    assert [each["is_reverted"] for each in me("get", "edits/").json()["results"]] == [
        0,
        0,
        0,
        1,
        0,
    ]
    me("post", "undo/")
    assert me.confirmed() == {inside + 1: CELLS[inside]}

    me("post", f"edits/{crop}/go-back/")
    shown = [(each["roi"], each["name"], each["origin"]) for each in me("get", "rois/").json()]
    assert shown == [(each["roi"], each["name"], each["origin"]) for each in before]
    me("post", f"edits/{me.last_edit()}/revert/")
    assert me.confirmed() == {inside + 1: CELLS[inside]}


def test_a_manager_reverts_on_a_member_s_recording_but_not_over_a_later_answer(
    pair, lab, upload, api, signed_in, owner, contributor, run_jobs
):
    theirs = upload(user=contributor)
    run_jobs()
    manager, member = Proofreader(api(owner), theirs), Proofreader(api(contributor), theirs)
    member("patch", lab=lab)
    member.name(1, CELLS[3])
    first = member.last_edit()
    member.name(1, CELLS[4])
    assert manager("post", f"edits/{first}/revert/").status_code == 409
    page = signed_in(owner).post(f"/recordings/{theirs.pk}/history/{first + 1}/", follow=True)
    assert page.text.count(">Reverted<") == 1 and member.confirmed() == {1: CELLS[3]}
    assert "took back" in news_for(contributor)[0]
    assert pair[0]("post", f"edits/{first}/revert/").status_code == 404, "another recording's"


def test_a_disagreement_is_disputed_and_does_not_train_until_it_is_settled(pair, labeled, owner):
    def trains():
        return freeze(Recording.objects.get(pk=labeled.pk)).animal().sure_names[0]

    me, mate = pair
    me.name(1, CELLS[0])
    mate.name(1, CELLS[0])
    me.name(1, CELLS[0])
    assert not me.disputed()
    for _ in range(2):  # saying it again settles nothing
        mate.name(1, CELLS[5])
        assert me.disputed() == [1] and me.confirmed() == {1: CELLS[5]} and not trains()
    assert me("get", "queue/").json()[0]["roi"] == "1" != mate("get", "queue/").json()[0]["roi"]
    assert me("get", "rois/").json()[0]["probability"] < 0.9 and "disagrees" in news_for(owner)[0]
    mate.name(1, CELLS[0])
    assert not me.disputed() and trains() == CELLS[0]
    mate("post", "undo/")
    assert me.disputed() == [1]
    me.name(1, CELLS[6])
    assert not me.disputed() and trains() == CELLS[6]
    mate.name(2, CELLS[6])
    assert me.disputed() == [2], "the name was taken from the other's ROI"


def test_two_people_are_asked_about_different_rois_and_hear_of_comments(pair, owner, contributor):
    me, mate = pair
    for _ in range(2):
        mine, theirs = ([each["roi"] for each in one("get", "queue/").json()] for one in pair)
        assert not {*mine[:2]} & {*theirs[:2]} and sorted(mine) == sorted(theirs)
    for roi in ("5", "6"):
        mate("post", "comments/", roi=roi, text="Two nuclei?")
    me("post", "comments/", roi="6", text="One.")
    assert news_for(owner) == ["2 new comments on “worm”, the last by contributor."]
    assert news_for(contributor) == ["owner commented on ROI 6 of “worm”."]


def test_one_re_run_serves_all_the_answers_that_waited_for_it(labeled, owner):
    tabs = [Recording.objects.get(pk=labeled.pk) for _ in range(3)]
    for roi, tab in enumerate(tabs):
        edits.give_name(user=owner, recording=tab, roi=roi, name=CELLS[roi])
        assert rerun.is_stale(tab)
    for tab in tabs:
        rerun.rerun(user=owner, recording=tab)
    assert [tab.current_run_id for tab in tabs] == [labeled.current_run_id + 1] * 3


@pytest.mark.parametrize("heir", ["contributor", ""])
def test_who_deletes_their_account_sees_whose_work_would_go_and_can_hand_it_over(
    pair, lab, signed_in, owner, contributor, heir
):
    me, mate = pair
    mate.name(2, CELLS[1])
    link, client = me("post", "share/").json()["url"], signed_in(owner)
    assert "with the work of contributor" in client.get("/accounts/delete/").text
    client.post("/accounts/delete/", {"password": PASSWORD, f"heir-{lab}": heir})
    assert client.get(link).status_code == 404
    if heir:
        assert mate("get").json()["owner"] == heir and mate.confirmed() == {2: CELLS[1]}
    else:
        assert mate("get").status_code == 404 and "with your work" in news_for(contributor)[0]


def test_a_lab_keeps_only_what_is_put_in_it_after_it_said_so(
    lab, upload, api, signed_in, owner, contributor
):
    earlier, later = (
        Proofreader(api(contributor), upload(table_text(seed, CELLS), user=contributor))
        for seed in (1, 2)
    )
    earlier("patch", lab=lab)
    api(owner).patch(f"/api/v1/labs/{lab}/", {"keeps_recordings": True})
    assert "keeps" in news_for(contributor)[0]
    assert "Worm room (keeps it)" in signed_in(contributor).get(f"{later.address[7:]}details/").text
    assert [each("patch", lab=lab).json()["stays_in_lab"] for each in (earlier, later)] == [0, 1]
    assert later("patch", lab=None).status_code == later("delete").status_code == 403
    offers = [api(owner).post(f"{each.address}submit/").status_code for each in (earlier, later)]
    assert offers == [403, 201] and later("post", "submit/").status_code == 409

    member = f"/api/v1/labs/{lab}/members/{contributor.lab_memberships.get().pk}/"
    assert [each["stays"] for each in api(owner).get(f"{member}recordings/").json()] == [
        True,
        False,
    ]
    assert api(owner).delete(f"{member}?hand_over_to=owner").status_code == 403
    api(owner).delete(member)
    assert earlier("get").json()["lab"] is None and later("get").status_code == 404
    assert api(owner).get(later.address).json()["owner"] == "owner"


def test_recordings_are_handed_only_to_a_lab_mate_with_room(lab, labeled, api, owner, contributor):
    def give(to):
        asked = {"ids": [labeled.pk], "to": to}
        return api(owner).post("/api/v1/recordings/hand-over/", asked, "json").status_code

    make_user("stranger")
    set_quota(contributor, "0")
    assert [give(name) for name in ("stranger", "owner", "contributor")] == [400, 400, 413]
    set_quota(contributor, "default")
    assert give("contributor") == 204 and contributor.recordings.get() == labeled
