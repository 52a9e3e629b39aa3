"""Fixtures for every test. Django is imported late, so `-p no:django` runs the engine's alone."""

import os
from pathlib import Path

import pytest

from tests.cast import make_user

pytest_plugins = ["tests.browser_fixtures"]

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """`-m database` selects the tests that are worth running on a second database."""
    for item in items:
        uses_fixture = {"db", "transactional_db"} & set(item.fixturenames)
        if uses_fixture or item.get_closest_marker("django_db"):
            item.add_marker("database")


@pytest.fixture(scope="session")
def shared_data():
    if not SHARED_DATA.is_dir():
        pytest.skip("the real worms are not in ../shared/data")
    return SHARED_DATA


@pytest.fixture
def owner(db):
    return make_user("owner")


@pytest.fixture
def curator(db):
    return make_user("curator")


@pytest.fixture
def contributor(db):
    return make_user("contributor")


@pytest.fixture
def outsider(db):
    return make_user("outsider")


@pytest.fixture
def administrator(db):
    return make_user("administrator", admin=True)


@pytest.fixture
def api(db):
    """`api(user)` is an API client with that user's token, and `api()` a visitor's."""
    from rest_framework.test import APIClient

    from atlas_site.accounts.tokens import create_token

    def client_for(user=None):
        client = APIClient()
        if user is not None:
            client.credentials(HTTP_AUTHORIZATION=f"Token {create_token(user, 'tests')}")
        return client

    return client_for


@pytest.fixture
def signed_in(db):
    """`signed_in(user)` is a client for pages."""
    from django.test import Client

    def client_for(user):
        client = Client()
        client.force_login(user)
        return client

    return client_for


@pytest.fixture
def run_jobs(db):
    """`run_jobs()` does what the workers would, in this process. A crash fails the test."""
    from labeling import jobs

    return lambda: jobs.run_pending(reraise=True)
