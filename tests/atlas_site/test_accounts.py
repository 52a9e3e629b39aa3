"""Signing up and in, passwords, tokens and invitations."""

import re
from urllib.parse import urlsplit

import pytest
from django.contrib.auth.models import User
from django.core import serializers
from django.test import Client
from rest_framework.test import APIClient

from atlas_site.accounts import invitations
from atlas_site.accounts.models import ApiToken, SignupInvitation
from atlas_site.accounts.users import add_user, change_user, password_link
from curation.models import Invitation
from labeling.exceptions import InvalidInput
from tests.cast import PASSWORD

pytestmark = pytest.mark.django_db


def sign_up(client, name="contributor"):
    passwords = {"password1": PASSWORD, "password2": PASSWORD}
    form = {"username": name, "email": f"{name}@example.org", **passwords}
    return client.post("/accounts/signup/", form)


def sign_in(client, login, password=PASSWORD):
    return client.post("/accounts/login/", {"login": login, "password": password})


def is_signed_in(client):
    return client.get("/accounts/").status_code == 200


def link_in(text):
    return urlsplit(re.search(r"http://[^\s<]+/accounts/[^\s<]+", text)[0]).path


def set_password(client, link, password):
    form = client.get(link, follow=True).request["PATH_INFO"]
    return client.post(form, {"password1": password, "password2": password})


def status_with(token):
    return APIClient(HTTP_AUTHORIZATION=f"Token {token}").get("/api/v1/recordings/").status_code


def test_without_mail_signing_up_signs_in(client, mailoutbox):
    sign_up(client)
    assert is_signed_in(client) and not mailoutbox


def test_with_mail_the_address_is_verified_first(client, settings, mailoutbox):
    settings.ACCOUNT_EMAIL_VERIFICATION = "mandatory"
    sign_up(client)
    sign_in(client, "contributor")
    assert not is_signed_in(client)
    client.post(link_in(mailoutbox[0].body))
    sign_in(client, "contributor")
    assert is_signed_in(client)


@pytest.mark.parametrize("login", ["owner", "Owner", "owner@example.org"])
def test_a_name_or_an_address_signs_in(client, owner, login):
    sign_in(client, login)
    assert is_signed_in(client)


def test_a_forgotten_password_is_reset_by_a_link_that_works_once(client, owner, mailoutbox):
    done = client.post("/accounts/password/reset/", {"email": owner.email}, follow=True)
    assert "eutely changeuser" in done.text
    link = link_in(mailoutbox[0].body)
    set_password(client, link, "a new long password")
    set_password(Client(), link, "someone else's try")
    owner.refresh_from_db()
    assert owner.check_password("a new long password")


def test_an_added_user_has_no_password_until_they_follow_their_link(client):
    user = add_user("curator", "Curator@example.org")
    assert not user.has_usable_password()
    set_password(client, link_in(password_link(user)), PASSWORD)
    assert is_signed_in(client)


@pytest.mark.parametrize(
    ("name", "email", "cause"),
    [
        ("OWNER", "new@example.org", "exists already"),
        ("new", "owner@example.org", "exists already"),
        ("two words", "new@example.org", "valid username"),
        ("new", "no address", "valid email"),
        ("new", "", "email address"),
    ],
)
def test_a_bad_new_user_is_refused_with_the_cause(owner, name, email, cause):
    with pytest.raises(InvalidInput, match=cause):
        add_user(name, email)


def test_a_token_is_shown_once_stored_hashed_and_revoked_only_by_its_owner(
    signed_in, owner, outsider
):
    client = signed_in(owner)
    token = re.search(r"eutely_\w{48}", client.post("/accounts/", {"name": "scope"}).text)[0]
    assert token not in client.get("/accounts/").text
    assert token[7:-4] not in serializers.serialize("json", ApiToken.objects.all())
    revoke = f"/accounts/tokens/{ApiToken.objects.get().pk}/revoke/"
    assert signed_in(outsider).post(revoke).status_code == 404
    assert (status_with(token), status_with(ApiToken.objects.get().digest)) == (200, 401)
    client.post(revoke)
    assert status_with(token) == 401


def test_a_suspended_account_loses_its_tokens_and_its_session(api, signed_in, owner):
    script, browser = api(owner), signed_in(owner)
    change_user(owner, active=False)
    assert script.get("/api/v1/recordings/").status_code == 401
    assert not is_signed_in(browser)


@pytest.mark.parametrize("page", ["", "download/", "delete/", "tokens/1/revoke/"])
def test_a_visitor_gets_nothing_from_the_account_pages(client, page):
    for response in (client.get(f"/accounts/{page}"), client.post(f"/accounts/{page}")):
        assert response.status_code == 405 or response.url.startswith("/accounts/login/")


def test_guessing_a_password_is_stopped(client, owner):
    for _ in range(10):
        sign_in(client, "owner", "a guess")
    assert "Too many failed" in sign_in(client, "owner").text
    assert not is_signed_in(client)


def test_a_class_can_sign_up_from_one_address_but_a_flood_cannot(settings):
    assert {sign_up(Client(), f"student{n}").status_code for n in range(25)} == {302}
    settings.ACCOUNT_RATE_LIMITS = {"signup": "1/h/ip"}
    sign_up(Client(), "first")
    refused = sign_up(Client(), "one-more")
    assert refused.status_code == 429 and "Wait a few minutes" in refused.text


def test_by_invitation_only_a_link_admits_one_person(settings):
    settings.EUTELY_INVITATION_ONLY = True
    assert "By invitation only" in sign_up(Client(), "outsider").text
    link, first, second = link_in(invitations.invite("curator@example.org")), Client(), Client()
    for client, name in ((first, None), (second, None), (first, "curator"), (second, "outsider")):
        sign_up(client, name) if name else client.get(link)
    assert [user.username for user in User.objects.all()] == ["curator"]
    assert Client().get(link).status_code == 404


def test_an_expired_invitation_admits_nobody(client):
    link = link_in(invitations.invite("curator@example.org"))
    SignupInvitation.objects.update(expires_at="2020-01-01T00:00Z")
    assert client.get(link).status_code == 404


def test_an_invitation_to_a_context_admits_only_its_own_address(client, settings, lab_of, owner):
    settings.EUTELY_INVITATION_ONLY = True
    lab = lab_of(owner).found(contributions=0)
    invitee = {"address": "curator@example.org", "role": "curator"}
    answer = lab.ask("post", f"contexts/{lab.slug}/invitations/", json=invitee).json()
    assert Invitation.objects.count() == 1
    client.get(urlsplit(answer["link"]).path)
    assert sign_up(client, "outsider").status_code == 403
    sign_up(client, "curator")
    assert is_signed_in(client)
