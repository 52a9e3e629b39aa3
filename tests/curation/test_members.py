from datetime import timedelta

import pytest
from django.utils import timezone

from curation.models import Digest, Invitation, Submission
from curation.services import accounts, decisions, notifications
from curation.services.members import path_of
from labeling.access import role_of
from labeling.exceptions import WrongState
from labeling.models import Context


@pytest.fixture
def invite(api, owner, empty):
    def link(address, role="curator"):
        made = api(owner).post(f"{empty.api}invitations/", {"address": address, "role": role})
        assert made.status_code == 201, made.data
        return path_of(Invitation.objects.get(pk=made.data["id"]))

    return link


def test_an_invited_user_is_told_and_joins_by_accepting(signed_in, outsider, empty, invite):
    link = invite("outsider")
    assert outsider.notifications.get().path == link
    assert signed_in(outsider).get(link).status_code == 200
    assert role_of(outsider, empty.context) is None
    signed_in(outsider).post(link)
    assert role_of(outsider, empty.context) == "curator"
    assert signed_in(outsider).post(link).status_code == 404


def test_an_invitation_by_name_is_no_use_to_anyone_else(signed_in, administrator, outsider, invite):
    assert signed_in(administrator).post(invite("outsider")).status_code == 404


def test_an_email_invitation_is_mailed_and_only_its_link_admits(
    api, settings, mailoutbox, outsider, empty, invite
):
    settings.EUTELY_MAIL_CONFIGURED = True
    link = invite("outsider@example.org")
    empty.run_jobs()
    assert mailoutbox[0].to == ["outsider@example.org"] and link in mailoutbox[0].body
    assert not outsider.notifications.exists()
    assert api(outsider).post(f"/api/v1{link[:-2]}/answer/").status_code == 404
    assert api(outsider).post(f"/api/v1{link}answer/").status_code == 204
    assert role_of(outsider, empty.context) == "curator"


def test_an_expired_invitation_is_refused(signed_in, outsider, invite):
    link = invite("outsider")
    Invitation.objects.update(expires_at=timezone.now() - timedelta(seconds=1))
    assert "expired" in signed_in(outsider).post(link).text


def test_an_unknown_name_is_refused_with_the_cure(signed_in, owner, empty):
    page = signed_in(owner).post(f"{empty.page}members/", {"address": "nobody", "role": "owner"})
    assert page.status_code == 400 and "give an email address" in page.text


def test_the_last_owner_stays_and_a_former_one_s_links_die(api, owner, curator, empty, invite):
    mine, theirs = (f"{empty.api}members/{u.memberships.get().pk}/" for u in (owner, curator))
    invite("someone@example.org", "owner")
    assert api(owner).patch(mine, {"role": "curator"}).status_code == 409
    assert api(owner).delete(mine).status_code == 409
    assert api(owner).patch(theirs, {"role": "owner"}).data["role"] == "owner"
    assert api(owner).delete(mine).status_code == 204
    assert not Invitation.objects.exists()


def test_a_bulk_decision_sends_one_mail(curator, empty, settings, mailoutbox):
    settings.EUTELY_MAIL_CONFIGURED = True
    ids = [empty.submit(title=f"worm {n}").pk for n in range(3)]
    verdict = decisions.Verdict("reject", "Too dim.")
    assert decisions.decide_many(user=curator, ids=ids, verdict=verdict) == {}
    empty.run("mail_notifications")
    (mail,) = (each for each in mailoutbox if each.to == ["contributor@example.org"])
    assert mail.body.count("Too dim.") == 3


def test_curators_hear_of_offers_in_hourly_digests_that_they_can_turn_off(
    api, owner, curator, empty, settings, mailoutbox
):
    def mailed_after(offers):
        mailoutbox.clear()
        for _ in range(offers):
            empty.submit()
        notifications.schedule_digests()
        empty.run("mail_notifications")
        return {mail.to[0].partition("@")[0]: mail.subject for mail in mailoutbox}

    settings.EUTELY_MAIL_CONFIGURED = True
    news = "[Eutely] 2 recordings were offered to Organ."
    assert mailed_after(2) == {"owner": news, "curator": news}
    assert mailed_after(1) == {}
    api(owner).put("/api/v1/notifications/mail/", {"by_mail": False})
    Digest.objects.update(sent_at=timezone.now() - timedelta(minutes=61))
    assert mailed_after(0) == {"curator": news.replace("2", "3")}
    assert mailed_after(0) == {} and owner.notifications.get().count == 3


def test_a_deleted_account_leaves_its_contributions_and_nothing_else(contributor, curator, seeded):
    kept, other = seeded.contribute(), seeded.contribute()
    seeded.submit()
    assert len(accounts.personal_data(contributor)["submissions"]) == 3
    accounts.before_account_deletion(contributor)
    contributor.delete()
    assert set(Submission.objects.all()) == {kept, other}
    decisions.retract(user=curator, submission=Submission.objects.get(pk=other.pk))
    seeded.run("publish")
    assert seeded.context.current_version.contributors == ["contributor"]
    assert seeded.atlas.recordings == 7


def test_an_only_owner_must_hand_over_a_shared_context_but_not_an_unshared_one(owner, seeded):
    with pytest.raises(WrongState, match="only owner"):
        accounts.before_account_deletion(owner)
    seeded.context.memberships.exclude(user=owner).delete()
    accounts.before_account_deletion(owner)
    assert not Context.objects.exists()
