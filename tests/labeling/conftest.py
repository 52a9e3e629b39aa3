"""Fixtures for the site's tests. Django is imported late: the engine's tests live below too."""

import pytest


@pytest.fixture
def files(settings, tmp_path):
    """The folder of stored files, empty at the start of the test."""
    settings.MEDIA_ROOT = tmp_path / "files"
    return settings.MEDIA_ROOT


@pytest.fixture
def empty_context(db, files):
    from labeling.models import Context

    return Context.objects.create(
        slug="organ", name="Organ", is_public=True, features=["position", "color"]
    )


@pytest.fixture
def organ(empty_context):
    """A public context with a small atlas."""
    from tests.labeling.samples import publish

    publish(empty_context)
    return empty_context


@pytest.fixture
def upload(owner, empty_context):
    """`upload(text)` gives a recording of the owner's, as the services leave it."""
    from labeling.services import uploads
    from tests.labeling.samples import as_upload

    def send(content=None, name="worm.csv", **arguments):
        arguments = {"user": owner, "context": empty_context, "handedness": "right"} | arguments
        return uploads.upload(file=as_upload(content, name), **arguments)

    return send


@pytest.fixture
def labeled(organ, upload, run_jobs):
    recording = upload()
    run_jobs()
    recording.refresh_from_db()
    return recording
