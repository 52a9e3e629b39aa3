"""A lab whose animals differ from the atlas's makes its own in one step."""

import pytest
from django.core.files.base import ContentFile

from curation.services import publications
from labeling.models import Context
from labeling.services import uploads
from tests.curation import animals

FAR = {"AVG": "45,0,0", "ALA": "15,0,0"}


def test_proofread_animals_make_a_private_atlas_whose_gain_is_measured_without_each(
    api, signed_in, found, outsider, run_jobs, monkeypatch
):
    site = found(animals.atlas(), is_public=True)
    Context.objects.update(is_builtin=True)
    monkeypatch.setattr(publications, "builtin_atlas", lambda slug: animals.atlas())
    client = signed_in(outsider)

    def upload(seed, *own_cells):
        """With cells that the atlas lacks, each far from all others."""
        rows = "".join(f"{FAR[cell]},900,900,900,{cell}\n" for cell in own_cells)
        names = animals.CELLS if own_cells else ()
        file = ContentFile(animals.table(seed, names) + rows.encode(), f"worm{seed}.csv")
        made = uploads.upload(user=outsider, context=site.context, file=file, handedness="right")
        run_jobs()
        return made

    upload(1, "AVG"), upload(2, "AVG")
    api(outsider).post(f"/api/v1/recordings/{upload(3).pk}/accept/", {"threshold": 0.1})
    assert "Make my atlas" not in client.get("/recordings/").text, "the model's names do not count"
    assert api(outsider).post(f"{site.api}own/").status_code == 400
    upload(4, "AVG", "ALA")
    assert "Make my atlas" in client.get("/recordings/").text

    made = api(outsider).post(f"{site.api}own/").data
    site.run("publish", "measure_gain")
    own = Context.objects.get(slug=made["slug"])
    assert not own.is_public and own.current_version.total_weight == 6 + 3
    gains = api(outsider).get(f"/api/v1/contexts/{own.slug}/gain/").data["animals"]
    assert [each["before"] for each in gains] == pytest.approx([18 / 19, 18 / 19, 18 / 20])
    assert [each["after"] for each in gains] == pytest.approx([1, 1, 19 / 20]), "only one has ALA"
    assert "What your animals gain" in client.get(own.get_absolute_url()).text
    assert f'value="{own.slug}" selected' in client.get("/upload/").text
    assert "Make my atlas" not in client.get("/recordings/").text
