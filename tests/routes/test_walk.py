"""Every route of the site, asked by everyone: who gets in, and what the answers give away."""

import json
from dataclasses import dataclass

import pytest
from allauth.socialaccount.models import SocialAccount
from django.db import connection, transaction
from django.test import Client
from django.urls import URLResolver, get_resolver, reverse

from atlas_site.accounts import invitations
from atlas_site.accounts.tokens import create_token
from atlas_site.labs import services as labs
from atlas_site.models import PageReport, SitePage
from curation.models import ComparisonTrial
from curation.releases.releasing import release as make_release
from curation.services import comparisons, contexts, members
from labeling.jobs import Job
from labeling.models import Recording
from labeling.proofreading import edits
from labeling.services import links
from labeling.services.builtin import ensure_builtin_context
from tests.cast import make_user
from tests.curation.conftest import found, seeded  # noqa: F401
from tests.labeling.samples import as_upload, label_image
from tests.labeling.viewer.test_routes import Viewer
from tests.routes.table import (
    ADMINISTRATOR,
    ANYONE,
    CONTRIBUTOR,
    CURATORS,
    LAB,
    MEMBERS,
    OWNER,
    SIGNED_IN,
    TABLE,
)

METHODS = {"GET", "POST", "PUT", "PATCH", "DELETE"}
# Words planted in private things, and who may ever read each.
SECRETS = {
    "secret-description": MEMBERS,
    "secret-recording": CONTRIBUTOR,
    "secret-labwork": LAB,
    "secret-labname": LAB | {"former"},  # who was invited by that name
    "secret-comment": LAB,
    "secret-submission": MEMBERS,
    "secret-note": MEMBERS,
    "secret-reason": CURATORS,
    "secret-invitee@example.org": OWNER,
    "secret-labinvitee@example.org": CONTRIBUTOR,
    "secret-complaint": ADMINISTRATOR,
}


def routes(patterns=None, prefix=""):
    for pattern in get_resolver().url_patterns if patterns is None else patterns:
        if isinstance(pattern, URLResolver):
            inner = f"{prefix}{pattern.namespace}:" if pattern.namespace else prefix
            yield from routes(pattern.url_patterns, inner)
        else:
            yield f"{prefix}{pattern.name or pattern.pattern}", pattern


def is_allauth_s(pattern):
    """Signing in and out, passwords and email addresses: about the asker's own account only."""
    return pattern.callback.__module__.startswith("allauth.")


def test_every_route_is_in_the_table():
    ours = [name for name, pattern in routes() if not is_allauth_s(pattern)]
    assert len(ours) == len(set(ours)), "two routes share a name, so one would go unwalked"
    assert set(ours) == {row.route for row in TABLE}, "say who may use it in tests/routes/table.py"


@dataclass
class Answer:
    status: int
    is_refusal: bool
    body: bytes
    writes: list


class World:
    def __init__(self, users, things):
        self.things, self.clients, self.tokens = (
            things,
            {"visitor": Client(), "holder": Client()},
            {},
        )
        self.clients["holder"].get(reverse("labeling:shared", args=[things["link"]]))
        for user in users:
            self.clients[user.username] = client = Client()
            client.force_login(user)
            self.tokens[user.username] = {"Authorization": f"Token {create_token(user, 'walk')}"}

    def address(self, row):
        arguments = {key: self.things.get(name, name) for key, name in row.arguments.items()}
        return reverse(row.route, kwargs=arguments)

    def ask(self, who, method, address):
        """The answer, with whatever it changed rolled back."""
        client, is_api, writes = self.clients[who], address.startswith("/api/"), []
        cookies = {name: morsel.value for name, morsel in client.cookies.items()}

        def watch(execute, sql, *arguments):
            if sql.startswith(("INSERT", "UPDATE", "DELETE")) and '"django_session"' not in sql:
                writes.append(sql)
            return execute(sql, *arguments)

        headers = self.tokens.get(who, {}) if is_api else {}
        body = json.dumps({}) if is_api or "_dash" in address else ""
        with transaction.atomic(), connection.execute_wrapper(watch):
            kind = "application/json" if body else "application/x-www-form-urlencoded"
            response = client.generic(method, address, body, kind, headers=headers)
            content = response.getvalue()
            transaction.set_rollback(True)
        client.cookies.clear()
        client.cookies.load(cookies)
        to_sign_in = response.get("Location", "").startswith(reverse("account_login"))
        is_refusal = to_sign_in or response.status_code in (401, 403, 404, 405)
        return Answer(response.status_code, is_refusal, content, writes)

    def faults(self, row, allowed, secrets, askers=ANYONE):
        address = self.address(row)
        if "link" not in row.arguments.values():
            secrets = secrets | {"secret-linked": LAB, self.things["link"]: CONTRIBUTOR}
        if "lab_invitation" in row.arguments.values():
            secrets = secrets | {"secret-labname": ANYONE}
        for method in row.methods.split():
            for who in sorted(askers):
                answer, asked = self.ask(who, method, address), f"{who}: {method} {address}"
                # With no worker running, the health check rightly answers 503.
                crashed = answer.status >= 500 and row.route != "healthz"
                if crashed or answer.is_refusal == (who in allowed):
                    yield f"{asked} gave {answer.status}"
                if answer.is_refusal and [sql for sql in answer.writes if "apitoken" not in sql]:
                    yield f"{asked} was refused, yet wrote {answer.writes}"
                yield from (f"{asked} shows {word}" for word in leaks(answer, who, secrets))


def leaks(answer, who, secrets):
    return [w for w, readers in secrets.items() if who not in readers and w.encode() in answer.body]


def a_lab(manager, recordings):
    lab = labs.create(user=manager, name="secret-labname")
    lab.recordings.set(recordings)
    mate, former = make_user("mate"), make_user("former")
    for user in (mate, former):
        labs.invite(user=manager, lab=lab, username=user.username)
        labs.join(user=user, lab_id=lab.pk)
    for recording in recordings:
        edits.skip(user=former, recording=recording, roi=0)
        recording.comments.create(roi=1, author=mate, text="secret-comment")
    labs.remove(user=manager, member=former.lab_memberships.get())
    return lab, mate, former


@pytest.fixture
def world(seeded, owner, curator, contributor, outsider, administrator):  # noqa: F811
    from labeling.viewer import bundles

    ensure_builtin_context()
    context = seeded.context
    context.description = "secret-description"
    context.save()
    seeded.contribute()
    submission = seeded.submit(title="secret-submission")
    submission.note = "secret-note"
    submission.save()
    recording = seeded.upload(title="secret-labwork")
    stack = as_upload(label_image()[1], "stack.tif")
    linked = seeded.upload(title="secret-linked", image=stack)
    private = seeded.upload(title="secret-recording")
    seeded.run_jobs()
    lab, mate, former = a_lab(contributor, [recording, linked])
    revoked = links.share(user=contributor, recording=linked).secret
    links.revoke(user=contributor, recording=linked)
    context.decisions.create(action="rebuild", actor_name="curator", comment="secret-reason")
    members.invite(user=owner, context=context, address="secret-invitee@example.org", role="owner")
    invitation = members.invite(user=owner, context=context, address="outsider", role="curator")
    comparison = comparisons.compare(user=curator, context=seeded.context)
    ComparisonTrial.objects.update(state="done", top1=0.9, top5=1, confidence=0.9, log_loss=0.1)
    create_token(contributor, "to revoke")
    release, bundle = bundles.script_urls()[0].split("/", 4)[3:]
    fields = {"name": "Released", "is_public": True}
    fork = contexts.fork(user=owner, version=context.current_version, fields=fields)
    author = {"name": "Josiah Carberry", "orcid": "0000-0002-1825-0097"}
    SocialAccount.objects.create(user=curator, provider="orcid", uid=author["orcid"])
    make_release(user=owner, version=fork.current_version, name="1.0", authors=[author])
    SitePage.objects.bulk_create(SitePage(kind=kind, markdown="Be kind.") for kind in SitePage.Kind)
    lab_link, _ = labs.invite_by_email(
        user=contributor, lab=lab, email="secret-labinvitee@example.org"
    )
    things = {
        "lab_invitation": lab_link.split("/")[-2],
        "invited_id": lab.invitations.get().pk,
        "manager_id": contributor.lab_memberships.get().pk,
        "edit_id": recording.edits.get().pk,
        "report_id": PageReport.objects.create(page="/", reason="secret-complaint").pk,
        "released": fork.slug,
        "slug": context.slug,
        "version_id": context.current_version_id,
        "footage_id": contributor.footage.create(filename="secret-recording", size=9).pk,
        "recording_id": recording.pk,
        "stack_id": linked.pk,
        "private_id": private.pk,
        "link": links.share(user=contributor, recording=linked).secret,
        "revoked_link": revoked,
        "lab_id": lab.pk,
        "mate_id": mate.lab_memberships.get().pk,
        "comment_id": recording.comments.get().pk,
        "draft_id": seeded.upload(title="secret-recording", draft=True).pk,
        "submission_id": submission.pk,
        "publication_id": context.publications.get().pk,
        "comparison_id": comparison.pk,
        "trial_id": comparison.winner.pk,
        "member_id": contributor.memberships.get().pk,
        "invitation_id": invitation.pk,
        "invitation_token": members.path_of(invitation).split("/")[2],
        "site_invitation": invitations.invite("someone@example.org").split("/")[-2],
        "token_id": contributor.api_tokens.get().pk,
        "user_id": outsider.pk,
        "job_id": Job.objects.first().pk,
        "callback": "_dash-update-component",
        "release": release,
        "bundle": bundle,
    }
    return World([owner, curator, contributor, outsider, administrator, mate, former], things)


def test_each_route_admits_exactly_those_in_the_table_and_leaks_nothing(world, seeded):  # noqa: F811
    faults = [fault for row in TABLE for fault in world.faults(row, row.allowed, SECRETS)]

    # Making the context public opens its atlas, and nothing else.
    context = seeded.context
    context.is_public = True
    context.save()
    secrets = SECRETS | {"secret-description": ANYONE}
    for row in TABLE:
        if row.arguments or row.route.endswith(("-list", "contexts", "home")):
            allowed = row.if_public or row.allowed
            faults += world.faults(row, allowed, secrets, askers={"visitor", "outsider"})
    assert not faults, "\n".join(faults)


def test_each_callback_answers_those_who_may_look_and_saves_for_those_who_may_proofread(world):
    recording = Recording.objects.get(pk=world.things["stack_id"])
    own = Viewer(world.clients["contributor"], "recording", recording.pk)
    values = {"state": own.answer("reply", {})["state"]["data"], "selected": {"index": 1}}
    values["state"]["stamp"], callbacks = "outdated", own.callbacks()
    for kind, key, lookers, editors in [
        ("recording", recording.pk, LAB, LAB),
        ("shared", world.things["link"], ANYONE, ()),
        ("shared", world.things["revoked_link"], (), ()),
    ]:
        for who, client in world.clients.items():
            viewer, before = Viewer(client, kind, key), recording.edits.count()
            answers = [viewer.post(viewer.body(callback, values)) for callback in callbacks]
            assert {each.status_code for each in answers} == {200 if who in lookers else 404}, who
            assert any("secret-comment" in each.text for each in answers) == (who in editors), who
            for command in (
                {"action": "skip", "roi": 2},
                {"action": "comment", "roi": 2, "text": "a"},
            ):
                answer = viewer.post(viewer.body(callbacks[0], values | {"command": command}))
                assert (answer.status_code == 200) == (who in editors), who
            assert recording.edits.count() - before == (who in editors), who


def test_no_route_answers_to_a_method_that_the_table_lacks_nor_serves_a_stored_file(world):
    faults, declared = [], {}
    for row in TABLE:
        declared.setdefault(row.route, (row, set()))[1].update(row.methods.split())
    for row, methods in declared.values():
        for method in METHODS - methods:
            answer = world.ask(max(row.allowed & SIGNED_IN), method, world.address(row))
            if not answer.is_refusal:
                faults.append(f"{method} {row.route} gave {answer.status}")

    for name, pattern in routes():
        takes_arguments = pattern.pattern.regex.groups or name.startswith("openid_connect")
        if is_allauth_s(pattern) and not takes_arguments:
            for who in ("visitor", "outsider"):
                answer = world.ask(who, "GET", reverse(name))
                if answer.status >= 500 or leaks(answer, who, SECRETS):
                    faults.append(f"{who}: GET {name} gave {answer.status}")

    stored = Recording.objects.first().file.name
    for folder in ("", "media/", "files/", "static/"):
        if not world.ask("contributor", "GET", f"/{folder}{stored}").is_refusal:
            faults.append(f"/{folder} serves stored files")
    assert not faults, "\n".join(faults)
