"""What a site on the internet needs: other ways in, its own terms, reports, and limits."""

import re
import runpy
from urllib.parse import urlsplit

import pytest
import requests
from django.contrib.auth.models import User
from django.test import Client
from oidc_provider_mock import run_server_in_thread

from atlas_site.accounts import invitations
from atlas_site.labs import services as labs
from atlas_site.models import PageReport
from atlas_site.settings import accounts as accounts_settings
from labeling.models import Context, Recording
from tests.atlas_site.test_accounts import is_signed_in, sign_up
from tests.live import free_port

ORCID = "0000-0002-1825-0097"

pytestmark = pytest.mark.django_db


@pytest.fixture
def provider(settings, monkeypatch):
    """An OpenID provider on loopback, set up as an operator would set up ORCID and their own."""
    with run_server_in_thread() as server:
        for key in ("ORCID", "SSO"):
            monkeypatch.setenv(f"EUTELY_{key}_URL", f"http://localhost:{server.server_port}")
            monkeypatch.setenv(f"EUTELY_{key}_CLIENT_ID", f"eutely-{key}")
            monkeypatch.setenv(f"EUTELY_{key}_SECRET", "for-tests")
        configured = runpy.run_path(accounts_settings.__file__)
        settings.SOCIALACCOUNT_PROVIDERS = configured["SOCIALACCOUNT_PROVIDERS"]
        yield server


def through(client, page, key, subject):
    """Press the page's button for that provider, and sign in there."""
    button = re.search(rf'action="(/accounts/oidc/{key}/[^"]*)"', client.get(page).text)[1]
    there = client.post(button.replace("&amp;", "&")).url
    back = urlsplit(
        requests.post(there, {"sub": subject}, allow_redirects=False).headers["Location"]
    )
    return client.get(f"{back.path}?{back.query}", follow=True)


def finish(client, name):
    form = {"username": name, "email": f"{name}@example.org"}
    return client.post("/accounts/providers/signup/", form)


def test_a_newcomer_signs_up_by_orcid_comes_back_and_leaves_without_a_password(provider, client):
    assert "One more step" in through(client, "/accounts/login/", "orcid", ORCID).text
    finish(client, "josiah")
    again = Client()
    through(again, "/accounts/login/", "orcid", ORCID)
    assert f"ORCID iD {ORCID} is connected" in again.get("/accounts/").text
    assert "not your user name" in again.post("/accounts/delete/", {"password": "x"}).text
    again.post("/accounts/delete/", {"password": "josiah"})
    assert not User.objects.exists()


def test_only_its_holder_connects_a_provider_to_an_account(provider, client, signed_in, owner):
    through(client, "/accounts/login/", "sso", owner.email)
    assert not is_signed_in(client), "the same address proves nothing"
    through(signed_in(owner), "/accounts/", "sso", owner.email)
    through(client, "/accounts/login/", "sso", owner.email)
    assert client.get("/accounts/").context["user"] == owner


def test_a_provider_is_no_way_round_an_invitation(provider, client, settings):
    settings.EUTELY_INVITATION_ONLY = True
    through(client, "/accounts/login/", "orcid", ORCID)
    finish(client, "josiah")
    assert not User.objects.exists()
    client.get(invitations.invite("josiah@example.org"))
    through(client, "/accounts/signup/", "orcid", ORCID)
    finish(client, "josiah")
    assert is_signed_in(client) and not invitations.open_invitations()


def test_a_provider_that_is_down_is_named_as_the_cause(provider, client):
    provider.shutdown()
    provider.server_close()
    answer = client.post("/accounts/oidc/orcid/login/")
    assert answer.status_code == 503 and "does not answer" in answer.text


def test_signing_up_with_mail_down_leaves_nothing_and_works_once_it_is_back(
    client, settings, mailoutbox
):
    settings.ACCOUNT_EMAIL_VERIFICATION, settings.EUTELY_INVITATION_ONLY = "mandatory", True
    working, settings.EMAIL_HOST, settings.EMAIL_PORT = (
        settings.EMAIL_BACKEND,
        "127.0.0.1",
        free_port(),
    )
    settings.EMAIL_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
    client.get(invitations.invite("contributor@example.org"))
    refused = sign_up(client)
    assert refused.status_code == 503 and "no account was made" in refused.text
    assert not User.objects.exists()
    settings.EMAIL_BACKEND = working
    sign_up(client)
    assert User.objects.count() == len(mailoutbox) == 1


def test_a_lab_s_invitation_by_email_admits_one_person_once(
    api, client, settings, mailoutbox, owner, outsider
):
    settings.EUTELY_INVITATION_ONLY = settings.EUTELY_MAIL_CONFIGURED = True
    lab = labs.create(user=owner, name="Worm room")
    for email in ("new@example.org", outsider.email):
        assert (
            api(owner)
            .post(f"/api/v1/labs/{lab.pk}/invitations/", {"email": email})
            .data["is_mailed"]
        )
    first, second = (mail.body.split()[-1] for mail in mailoutbox)
    assert "Join Worm room" in client.get(first).text
    sign_up(client, "new")
    client.post(f"/labs/{lab.pk}/join/")
    api(outsider).post("/api/v1/labs/join/", {"token": second.split("/")[-2]})
    assert lab.members.filter(has_joined=True).count() == 3
    assert {Client().get(link).status_code for link in (first, second)} == {404}


def test_the_operator_s_terms_are_linked_once_written_and_hold_no_html(
    client, signed_in, administrator
):
    assert client.get("/terms/").status_code == 404 and "/terms/" not in client.get("/").text
    text = "**Be kind.** <script>alert(1)</script>"
    signed_in(administrator).post("/operations/pages/terms/", {"markdown": text})
    assert "<strong>Be kind.</strong> &lt;script&gt;" in client.get("/terms/").text
    assert client.get("/accounts/signup/").text.count('href="/terms/"') == 2


def test_a_visitor_reports_a_page_of_this_site_but_cannot_flood(client, signed_in, administrator):
    def report(page):
        return client.post("/report/", {"page": page, "reason": "Not their data"}).status_code

    assert "/report/?page=/contexts/" in client.get("/contexts/").text
    assert {report(page) for page in ("//example.org/", "javascript:x", "/\\example.org")} == {400}
    assert [report("/contexts/") for _ in range(11)] == [302] * 10 + [429]
    assert administrator.notifications.get().text == "10 pages were reported."
    assert "Not their data" in signed_in(administrator).get("/operations/").text
    signed_in(administrator).post(f"/operations/reports/{PageReport.objects.first().pk}/")
    assert PageReport.objects.count() == 9


def test_forks_count_towards_a_quota_that_is_set_for_each_account(
    api, lab_of, signed_in, owner, outsider, administrator
):
    def fork(user, name):
        return api(user).post("/api/v1/contexts/nerve-ring/fork/", {"name": name}).status_code

    size = lab_of(owner).found(is_public=True).versions()[0]["size"]
    form = {"action": "quota", "gigabytes": 1.6 * size / 2**30}
    signed_in(administrator).post(f"/operations/accounts/{outsider.pk}/", form)
    assert [fork(outsider, "One"), fork(outsider, "Two"), fork(owner, "Two")] == [201, 413, 201]


def test_an_administrator_deletes_an_account_and_nobody_else_loses_work(
    lab_of, signed_in, owner, curator, administrator
):
    atlas = lab_of(owner).found(contributions=0)
    shared, _private = atlas.upload(1), atlas.upload(2)
    Context.objects.get(slug=atlas.slug).memberships.create(user=curator)
    lab = labs.create(user=owner, name="Worm room")
    lab.members.create(user=curator, has_joined=True)
    Recording.objects.filter(pk=shared).update(lab=lab)
    client, address = signed_in(administrator), f"/operations/accounts/{owner.pk}/"
    assert client.post(address, {"action": "delete", "username": "other"}).status_code == 400
    client.post(address, {"action": "delete", "username": "owner"})
    assert not User.objects.filter(pk=owner.pk) and curator.memberships.get().role == "owner"
    assert [(each.pk, each.owner) for each in Recording.objects.all()] == [(shared, curator)]


def test_the_manual_is_searched_by_section_and_a_query_stays_text(client):
    def first(query):
        return client.get("/manual/", {"q": query}).context["hits"][0].address

    assert first("withdrawing a release") == "/manual/releases/#withdrawing-one"
    assert first("QUOTA_BYTES").startswith("/manual/running/")
    assert first("color") == first("colours")
    for query in ("<b>(backup", "[", "zzzz"):
        page = client.get("/manual/", {"q": query})
        assert page.status_code == 200 and "<b>" not in page.text
