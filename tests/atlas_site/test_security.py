"""Production settings, headers, logs, and what refusals look like."""

import json
import logging
import stat

import pytest
from django.test import Client

from atlas_site.accounts import invitations
from atlas_site.accounts.tokens import create_token
from atlas_site.accounts.users import password_link
from atlas_site.logs import JsonFormatter, TextFormatter
from tests.live import LiveSite


def test_the_deployment_check_is_clean_with_an_https_address(tmp_path):
    site = LiveSite(tmp_path / "site", EUTELY_SITE_URL="https://atlas.example.org")
    result = site.run("manage", "check", "--deploy", "--fail-level", "WARNING")
    assert result.returncode == 0, result.stderr
    key = site.data_dir / "secret-key"
    assert stat.S_IMODE(key.stat().st_mode) == 0o600


def test_a_missing_variable_is_named_without_a_traceback(tmp_path):
    blank = {"EUTELY_S3_BUCKET": "files", "EUTELY_S3_ENDPOINT_URL": ""}
    result = LiveSite(tmp_path / "site", **blank).run("manage", "version")
    assert result.returncode == 1 and "Traceback" not in result.stderr
    assert "EUTELY_S3_ENDPOINT_URL" in result.stderr


@pytest.mark.django_db
@pytest.mark.parametrize("address", ["/", "/accounts/login/", "/no-such-page"])
def test_pages_allow_no_inline_script_and_no_other_host(client, address):
    policy = client.get(address).headers["Content-Security-Policy"]
    directives = dict(part.strip().split(" ", 1) for part in policy.split(";"))
    assert directives["default-src"] == "'self'" and directives["frame-ancestors"] == "'none'"
    assert "unsafe" not in directives["script-src"]


@pytest.mark.parametrize("formatter", [JsonFormatter(), TextFormatter()])
def test_logs_name_the_request_and_the_user_but_no_secret(client, owner, caplog, formatter):
    token = create_token(owner, "tests")
    links = [password_link(owner), invitations.invite("curator@example.org")]
    with caplog.at_level(logging.INFO):
        for link in links:
            client.get(link)
        client.get("/api/v1/recordings/?q=private", headers={"Authorization": f"Token {token}"})
        error = ConnectionError(f"postgresql://eutely:hunter2@db/site with {token}")
        logging.getLogger("labeling").error("It failed", exc_info=error)
    log = "\n".join(map(formatter.format, caplog.records))
    secrets = [token, "hunter2", "private", *(link.split("/")[-2] for link in links)]
    assert [secret for secret in secrets if secret in log] == []
    request = json.loads(JsonFormatter().format(caplog.records[-2]))
    assert (request["path"], request["user"]) == ("/api/v1/recordings/", owner.pk)


@pytest.mark.django_db
def test_refusals_are_json_for_the_api_and_pages_for_people(client):
    assert client.get("/api/v1/no-such-route/").json()["code"] == "not_found"
    page = client.get("/no-such-page")
    assert page.status_code == 404 and "Go to the home page" in page.text
    stale = Client(enforce_csrf_checks=True).post("/accounts/login/")
    assert stale.status_code == 403 and "Reload the page" in stale.text
    wrong_host = client.get("/", headers={"Host": "elsewhere.example.org"})
    assert wrong_host.status_code == 400 and "EUTELY_SITE_URL" in wrong_host.text
