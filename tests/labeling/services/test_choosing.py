"""Choose for me, on a site with all the built-in atlases."""

import numpy as np
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from curation.services import contexts
from eutely.pipeline import BUILTINS
from labeling.models import Context, Recording
from labeling.services import builtin, examples
from tests.labeling.samples import as_upload, table_text
from tests.labeling.viewer.test_routes import Viewer

pytestmark = pytest.mark.usefixtures("db", "files")


@pytest.fixture
def client(signed_in, owner, files):
    builtin.ensure_builtin_contexts()
    return signed_in(owner)


def example(name):
    return SimpleUploadedFile("worm.csv", BUILTINS[name].example_path.read_bytes())


@pytest.fixture
def send(client, run_jobs):
    def through_the_api(file, **fields):
        pk = client.post("/api/v1/recordings/", {"file": file, **fields}).json()["id"]
        run_jobs()
        return client.get(f"/api/v1/recordings/{pk}/").json()

    return through_the_api


def test_the_upload_page_chooses_unless_told_and_says_why(client, run_jobs):
    assert '<option value="" selected>Choose for me' in client.get("/upload/").text
    choices = {"context": "", "handedness": "right"}
    assert client.post("/upload/", {"file": example("neuropal-tail"), **choices}).status_code == 201
    page = client.post("/upload/start/", {"ids": Recording.objects.get().pk, **choices}).url
    run_jobs()
    assert Recording.objects.get().current_run.version.context.slug == "neuropal-tail"
    assert "Chose “NeuroPAL tail”" in client.get(page).text
    assert "selected>Choose for me" in client.get("/upload/").text


def test_the_api_takes_the_head_unless_told_and_the_better_atlas_is_one_click_away(
    client, send, run_jobs
):
    found = send(example("neuropal-tail"))
    assert (found["context"], found["better_context"]) == ("neuropal-head", "neuropal-tail")
    page = f"/recordings/{found['id']}/"
    assert 'name="context" value="neuropal-tail"' in client.get(page).text
    client.post(f"{page}relabel/", {"context": "neuropal-tail"})
    run_jobs()
    assert Recording.objects.get().current_run.fit > 0.7
    assert "atlas-choice" not in client.get(page).text


def test_a_private_atlas_is_chosen_for_its_members_only(send, organ, owner):
    Context.objects.filter(pk=organ.pk).update(is_public=False)
    for context in ("auto", "glr1-head"):
        found = send(as_upload(table_text()), context=context)
        assert found["context"] != "organ" and organ.name not in f"{found['context_reason']}"
        assert found["better_context"] != "organ"
    organ.memberships.create(user=owner)
    assert send(as_upload(table_text()), context="auto")["context"] == "organ"


def test_a_cloud_is_told_that_none_fits(client, send):
    cloud = np.random.default_rng(0).normal(size=(45, 3)) * [9, 2, 2]
    text = "\n".join(["x,y,z", *(",".join(map(str, row)) for row in cloud)])
    found = send(as_upload(text), context="auto")
    assert found["context_reason"].startswith("None of the atlases fits")
    assert "#no-atlas-fits" in Viewer(client, "recording", found["id"]).call("reply", {}).text


def test_a_stack_is_chosen_for_once_its_nuclei_are_found(send):
    found = send(SimpleUploadedFile("worm.tif", examples.example_stack()), context="auto")
    assert found["status"] == "labeled" and "Chose “NeuroPAL head”" in found["context_reason"]


def test_a_fork_of_the_tail_keeps_its_licence_and_does_not_displace_it(send, outsider):
    tail = Context.objects.get(slug="neuropal-tail").current_version
    fields = {"name": "Copy", "licence": "CC0-1.0", "is_public": True}
    fork = contexts.fork(user=outsider, version=tail, fields=fields)
    assert tail.licence == fork.licence == fork.current_version.licence == "CC-BY-NC-SA-4.0"
    assert send(example("neuropal-tail"), context="auto")["context"] == "neuropal-tail"


def test_a_lab_s_own_address_is_left_alone_even_when_it_is_gone():
    own = Context.objects.create(slug="neuropal-tail", name="Our tails")
    Context.objects.create(slug="glr1-head", name="Cited", is_public=True).delete()
    for _ in range(2):
        builtin.ensure_builtin_contexts()
    own.refresh_from_db()
    assert not (own.is_builtin or own.versions.exists() or own.publications.exists())
    shipped = Context.objects.filter(is_builtin=True).values_list("slug", flat=True)
    assert set(shipped) == set(BUILTINS) - {"neuropal-tail", "glr1-head"}


def test_the_gallery_has_a_picture_the_accuracy_and_an_example_of_each(client):
    gallery = client.get("/contexts/")
    assert [card.context.slug for card in gallery.context["cards"]] == list(BUILTINS)
    for name, entry in BUILTINS.items():
        picture = f"/contexts/{name}/versions/1/picture.svg"
        assert picture in gallery.text and f'value="{entry.example}"' in gallery.text
        assert f"{builtin.builtin_atlas(name).accuracy:.0%}" in gallery.text
        assert client.get(picture).text.count("<circle") > 30
