"""What an atlas does not describe, on the site: a second body part, a sex or a stage."""

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from labeling.models import Recording
from labeling.services import builtin
from tests.eutely.pipeline.organs import as_csv
from tests.eutely.pipeline.test_parts import head_and_tail

pytestmark = pytest.mark.usefixtures("db", "files")


@pytest.fixture
def client(signed_in, owner, files):
    for slug in ("neuropal-head", "neuropal-tail"):
        builtin.ensure_builtin_context(slug)
    return signed_in(owner)


def test_a_male_s_tail_beside_its_head_is_offered_once_and_both_are_warned_of(client, run_jobs):
    columns, tail = head_and_tail()
    form = {"file": SimpleUploadedFile("worm.csv", as_csv(columns)), "handedness": "right"}
    form |= {"context": "auto", "sex": "<male>", "tags": "day 1"}
    pk = client.post("/api/v1/recordings/", form).json()["id"]
    run_jobs()
    page, api = f"/recordings/{pk}/", f"/api/v1/recordings/{pk}/"
    assert list(client.get(api).json()["not_covered"]) == ["animal-not-covered", "other-part"]
    text = client.get(page).text
    assert "Label them with NeuroPAL tail" in text and "Its sex is “&lt;male&gt;”" in text

    opened = client.post(f"{page}split/").url
    run_jobs()
    made = Recording.objects.exclude(pk=pk).get()
    assert (opened, made.context.slug) == (made.get_absolute_url(), "neuropal-tail")
    assert made.roi_count == len(tail) and made.current_run.fit > 0.7
    assert (made.provenance, made.tags.get().name) == ({"sex": "<male>"}, "day 1")
    assert client.post(f"{api}split/").status_code == 409

    client.patch(api, {"sex": "hermaphrodite", "stage": "young adult"}, "application/json")
    assert client.get(api).json()["not_covered"] == {}


def test_an_atlas_s_page_has_each_cell_s_accuracy_and_mistakes(client):
    text = client.get("/contexts/neuropal-head/").text
    table = text[text.index('id="cell-accuracy"') :]
    assert table.count('<th scope="row">') == 197 and "Mistaken for" in table
    assert table.index('"row">SIAVL<') < table.index('"row">AVAL<')
