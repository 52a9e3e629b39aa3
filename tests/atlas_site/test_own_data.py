"""Users download and delete their own data."""

import io
import json
import zipfile

from django.contrib.auth.models import User
from django.core.files.storage import default_storage

from curation.models import Submission
from labeling.models import Context, Membership, Recording
from tests.cast import PASSWORD
from tests.lab import CELLS, table


def download(client):
    return zipfile.ZipFile(io.BytesIO(client.get("/accounts/download/").getvalue()))


def delete(client, password=PASSWORD):
    return client.post("/accounts/delete/", {"password": password})


def test_the_download_has_my_files_and_names_and_nobody_elses(lab_of, signed_in, owner, outsider):
    lab = lab_of(owner).found(is_public=True)
    mine, theirs = lab.upload(5), lab_of(outsider).upload(6)
    archive = download(signed_in(owner))
    assert archive.read(f"recordings/{mine}/original/animal.csv") == table(5, named=False)
    assert archive.read(f"recordings/{mine}/labels.csv") == lab.labels(mine)
    assert not any(name.startswith(f"recordings/{theirs}/") for name in archive.namelist())
    account = json.loads(archive.read("account.json"))
    assert account["email"] == owner.email and len(account["submissions"]) == 1


def test_a_lost_file_does_not_cost_the_rest_of_the_download(lab_of, signed_in, owner):
    lab = lab_of(owner).found(contributions=0)
    lost, kept = lab.upload(1), lab.upload(2)
    default_storage.delete(Recording.objects.get(pk=lost).file.name)
    archive = download(signed_in(owner))
    assert json.loads(archive.read(f"recordings/{lost}/recording.json"))["missing_files"]
    assert archive.read(f"recordings/{kept}/original/animal.csv") == table(2, named=False)


def test_leaving_deletes_my_files_and_keeps_what_was_published(
    lab_of, signed_in, owner, contributor, django_capture_on_commit_callbacks
):
    lab, guest = lab_of(owner).found(is_public=True), lab_of(contributor)
    accepted, _undecided = guest.submit(1), guest.submit(2)
    lab.accept(accepted)
    versions = lab.versions()
    files = [recording.file.name for recording in contributor.recordings.all()]
    with django_capture_on_commit_callbacks(execute=True):
        delete(signed_in(contributor))
    assert not User.objects.filter(username="contributor").exists()
    assert len(files) == 2 and not any(map(default_storage.exists, files))
    assert [row.pk for row in Submission.objects.filter(contributor=None)] == [accepted]
    assert lab.versions() == versions
    lab.accept(lab.submit(3))
    assert lab.versions()[-1]["total_weight"] == 3
    assert lab.names(lab.upload(4)) == CELLS


def test_a_private_context_goes_with_its_only_member(lab_of, signed_in, owner):
    lab_of(owner).found()
    delete(signed_in(owner))
    assert not Context.objects.filter(is_builtin=False).exists()


def test_nothing_is_deleted_without_the_password_or_an_heir(lab_of, signed_in, owner, curator):
    lab_of(owner).found(contributions=0).upload(1)
    client = signed_in(owner)
    assert "not your password" in delete(client, "a guess").text
    Membership.objects.create(context=Context.objects.get(slug="nerve-ring"), user=curator)
    assert "only owner" in client.get("/accounts/delete/").text
    assert delete(client).status_code == 409
    assert owner.recordings.count() == 1
