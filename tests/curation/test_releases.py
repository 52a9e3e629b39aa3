"""A release is cited, described, deposited and trained again, and nothing takes it away."""

import io
import json
import re
import shlex
import zipfile

import numpy as np
import pytest
from django.db.models import ProtectedError

from atlas_site.accounts.leaving import delete_account
from atlas_site.archives.contexts import export_context, import_context
from atlas_site.cli import main as eutely
from curation.models import Publication
from curation.releases import citing
from curation.releases.consent import set_consent
from curation.releases.identifiers import checked_doi, checked_orcid
from curation.services import contexts, decisions, hiding, renaming, revisions, submissions
from curation.services.accounts import personal_data
from eutely.pipeline import load_atlas
from labeling.exceptions import InvalidInput
from labeling.models import AtlasVersion, Context
from tests.curation import animals

ORCID = "0000-0002-1825-0097"  # ORCID's own example
AUTHORS = [{"name": "Second lab"}, {"name": "Carberry, Josiah", "orcid": ORCID}]


@pytest.fixture
def public(found):
    return found(animals.atlas(), is_public=True)


@pytest.fixture
def release(api, owner):
    def post(site, **changes):
        body = {"version": site.context.current_version.number, "name": "1.0", "authors": AUTHORS}
        return api(owner).post(f"{site.api}releases/", body | changes, "json")

    return post


def bundle_at(client, address):
    return zipfile.ZipFile(io.BytesIO(client.get(f"{address}bundle/").getvalue()))


def tables_in(bundle):
    return [name for name in bundle.namelist() if name.startswith("tables/")]


def test_identifiers_are_checked_and_take_one_form():
    assert checked_orcid("https://orcid.org/0000-0002-1694-233x") == "0000-0002-1694-233X"
    assert checked_orcid(ORCID.replace("-", "")) == ORCID
    assert checked_doi(" https://doi.org/10.5281/zenodo.12 ") == "10.5281/zenodo.12"
    typos = [
        ORCID[:at] + str((int(c) + 1) % 10) + ORCID[at + 1 :]
        for at, c in enumerate(ORCID)
        if c != "-"
    ]
    for check, text in [*((checked_orcid, typo) for typo in typos), (checked_doi, "10.5281/a}b")]:
        with pytest.raises(InvalidInput):
            check(text)


def test_a_release_is_of_a_public_atlas_and_is_made_once(api, owner, seeded, release):
    assert "public" in release(seeded).data["detail"]
    api(owner).patch(seeded.api, {"is_public": True})
    for bad in ({"authors": []}, {"version": 9}, {"name": "x" * 61}, {"authors": AUTHORS[1:] * 2}):
        assert release(seeded, **bad).status_code == 400
    made = release(seeded).data
    assert "author = {{Second lab} and Carberry, Josiah}" in made["bibtex"]
    assert made["citation"].startswith("Second lab; Carberry, Josiah (")
    assert release(seeded).data == made and release(seeded, name="2.0").status_code == 409
    changed = api(owner).patch(f"{seeded.api}releases/1/", {"doi": "doi:10.5281/zenodo.1"}).data
    assert "doi = {10.5281/zenodo.1}" in changed["bibtex"]
    assert personal_data(owner)["releases"][0]["doi"] == "10.5281/zenodo.1"


def test_users_text_stays_text_in_bibtex_the_page_and_zenodo_s_metadata(client, found, release):
    text = "R&D 5% a_b } \\x </script><b>"
    site = found(animals.atlas(), name=text, description=text, is_public=True)
    bibtex = release(site, name=text, authors=[{"name": text}, *AUTHORS]).data["bibtex"]
    assert bibtex.count("{") == bibtex.count("}") and not re.search(r"(?<!\\)[&%_]|\\x", bibtex)
    page = client.get(f"{site.page}releases/1/").text
    described = json.loads(re.search(r'ld\+json">(.*?)</script>', page)[1])
    assert "<b>" not in page and described["@type"] == "Dataset"
    assert described["creator"][0]["name"] == text
    assert described["creator"][2]["sameAs"] == f"https://orcid.org/{ORCID}"

    deposit = json.loads(bundle_at(client, f"{site.page}releases/1/").read("zenodo.json"))[
        "metadata"
    ]
    required = {"upload_type": "dataset", "access_right": "open", "license": "cc-by-4.0"}
    assert required.items() <= deposit.items() and deposit["creators"][1:] == AUTHORS
    assert re.fullmatch(r"\d{4}-\d\d-\d\d", deposit["publication_date"])
    assert deposit["title"].startswith(text) and "&lt;b&gt;" in deposit["description"]


def test_citations_name_who_gave_to_a_version_and_only_credit_the_data_before_it(
    signed_in, owner, contributor, public
):
    for credit in ("Small lab", "Large lab", "Large lab"):
        offer, _ = submissions.submit(user=contributor, recording=public.upload(), credit=credit)
        public.decide(offer)
    public.run("publish")
    version = public.context.current_version
    assert version.cited_as.startswith("Large lab, Small lab (")
    assert version.cited_as.endswith("With data from The makers of the atlas file")
    fork = contexts.fork(user=owner, version=version, fields={"name": "Fork"}).current_version
    assert fork.cited_as.startswith("owner (") and fork.cited_as.endswith("Large lab, Small lab")

    client, address = signed_in(owner), f"{public.page}versions/4/release/"
    form = client.get(address).text
    assert ">\nLarge lab\nSmall lab<" in form and "is local" in form
    lines = f"Second lab\r\n\r\nCarberry, Josiah (https://orcid.org/{ORCID})"
    client.post(address, {"name": "1.0", "authors": lines})
    assert public.context.releases.get().authors == [AUTHORS[0] | {"orcid": ""}, AUTHORS[1]]


def test_the_bundle_holds_a_table_only_by_consent(signed_in, api, client, owner, public, release):
    first, second = public.contribute(), public.contribute()
    release(public)
    address, contributor = f"{public.page}releases/3/", public.contributor
    assert not tables_in(bundle_at(client, address))
    listed = api(contributor).get(f"{public.api}releases/3/").data["awaiting_consent"]
    assert set(listed) == {first.pk, second.pk}
    assert contributor.notifications.first().path == address
    consent = {"ids": [second.pk], "consent": True}
    assert api(owner).post("/api/v1/submissions/consent/", consent, "json").status_code == 404
    for given in (True, False):
        api(contributor).post("/api/v1/submissions/consent/", consent | {"consent": given}, "json")
        assert tables_in(bundle_at(client, address)) == ["tables/0002.csv"]

    signed_in(owner).post(f"{address}doi/", {"doi": "10.5281/zenodo.1"})
    set_consent(user=contributor, ids=[first.pk], consent=True)
    assert tables_in(bundle_at(client, address)) == ["tables/0002.csv"]


@pytest.mark.parametrize("has_base", [False, True])
def test_train_rebuilds_the_atlas_from_the_bundle(
    client, curator, found, release, tmp_path, monkeypatch, has_base
):
    site = found(animals.atlas() if has_base else None, is_public=True, features=["color"])
    mirrored = animals.table(9, places=animals.PLACES * [1, 1, -1])
    by_model = site.upload(animals.CELLS[:-1])
    by_model.names.create(roi=17, cells=["RID"], origin="model")
    offers = [site.submit(), site.submit(content=mirrored, handedness="left"), site.offer(by_model)]
    site.decide(offers[0], weight=0.5, leave_out=["AVAL"])
    verdict, ids = decisions.Verdict("accept", use_model_names=True), [each.pk for each in offers]
    decisions.decide_many(user=curator, ids=ids[1:], verdict=verdict, one_version=True)
    site.run("publish")
    renaming.rename_cell(user=curator, context=site.context, old="RIS", new="ALA")
    site.run("publish")
    set_consent(user=site.contributor, ids=ids, consent=True)
    number, released = release(site).data["version"], site.atlas

    # What curators do afterwards does not reach the bundle.
    revisions.change_cells(user=curator, submission=offers[0], leave_out=["RID"])
    renaming.rename_cell(user=curator, context=site.context, old="ALA", new="RMED")
    bundle_at(client, f"{site.page}releases/{number}/").extractall(tmp_path)
    monkeypatch.chdir(tmp_path)
    assert (tmp_path / "tables/0003.csv").read_text().count(",,RID") == 1  # still the model's
    words = shlex.split(re.search(r"eutely (train .*)", (tmp_path / "README.md").read_text())[1])
    assert eutely([words[0], *map(str, sorted(tmp_path.glob(words[1]))), *words[2:]]) == 0
    rebuilt = load_atlas(tmp_path / "rebuilt.npz")
    assert rebuilt.cells == released.cells and rebuilt.handedness == released.handedness
    for part in ("mean", "counts", "blocks"):
        ours, theirs = (getattr(atlas.statistics, part) for atlas in (rebuilt, released))
        np.testing.assert_allclose(ours, theirs, atol=1e-4)


def test_a_version_stored_without_its_terms_keeps_them_when_curators_go_on(curator, public):
    offer = public.contribute(leave_out=["RIS"])
    Publication.objects.update(terms=None)
    revisions.change_cells(user=curator, submission=offer, leave_out=[])
    assert Publication.objects.first().terms == [{"left_out": ["RIS"]}]


def test_nothing_takes_a_release_away(api, client, owner, administrator, public, release):
    release(public)
    public.context.memberships.exclude(user=owner).delete()
    assert api(owner).patch(public.api, {"is_public": False}, "json").status_code == 409
    assert api(owner).delete(public.api).status_code == 409
    assert api(owner).delete(f"{public.api}releases/1/").status_code == 405
    with pytest.raises(ProtectedError):
        public.context.delete()
    api(owner).patch(public.api, {"name": "Another"})
    hiding.hide(user=administrator, slug="organ", reason="Junk.")
    delete_account(owner)
    assert "releases stay open" in client.get(public.page).text
    for path in ("releases/", "releases/1/", "releases/1/bundle/", "versions/1/download/"):
        assert client.get(public.page + path).status_code == 200, path
        assert api().get(public.api + path).status_code == 200, path
    page = client.get(f"{public.page}versions/1/", follow=True).text
    assert "Organ, release 1.0" in page and "Another" not in page


@pytest.mark.django_db(transaction=True)
def test_an_export_carries_releases_and_the_test_set(api, client, owner, public, release, tmp_path):
    offers = [public.submit() for _ in range(3)]
    ids = [each.pk for each in offers[:2]]
    decisions.decide_many(
        user=owner, ids=ids, verdict=decisions.Verdict("accept"), one_version=True
    )
    revisions.set_aside(user=owner, submission=offers[2])
    public.run("publish", "score_version")
    set_consent(user=public.contributor, ids=ids[1:], consent=True)
    release(public)
    export_context(public.context, tmp_path / "organ.zip")
    import_context(tmp_path / "organ.zip", owner=owner, slug="copy")
    original, copy = (
        bundle_at(client, f"/contexts/{slug}/releases/2/") for slug in ("organ", "copy")
    )
    assert copy.read("tables/0002.csv") == original.read("tables/0002.csv")
    scores = [api().get(f"/api/v1/contexts/{slug}/test-set/").data for slug in ("organ", "copy")]
    assert scores[0] == scores[1] and scores[0]["count"] == 2


def test_a_built_in_version_stored_by_an_earlier_release_is_not_cited_as_its_data_s_makers():
    version = AtlasVersion(context=Context(is_builtin=True), source="shipped")
    version.citation = "Yemini et al. (2026). NeuroPAL tail, version 1 (SHA-256 abc)"
    assert version.cited_as == (
        "The Eutely project (2026). NeuroPAL tail, version 1 (SHA-256 abc). "
        "With data from Yemini et al."
    )


@pytest.mark.parametrize(
    "host, is_local",
    [("127.0.0.1:8000", True), ("10.1.2.3", True), ("scope-pc", True), ("mac.local", True)]
    + [("[::1]", True), ("atlas.example.org", False)],
)
def test_a_local_address_is_warned_of(settings, host, is_local):
    settings.EUTELY_SITE_URL = f"http://{host}"
    assert bool(citing.local_address_warning()) == is_local


def test_claims_are_unverified_until_their_holder_or_an_administrator_vouches(
    api, client, settings, owner, outsider, administrator, public, release
):
    settings.EUTELY_MAIL_CONFIGURED = True
    owner.emailaddress_set.update(verified=False)
    assert "verified email" in release(public).data["detail"]
    owner.emailaddress_set.update(verified=True)
    made, route = release(public).data, f"{public.api}releases/1/"
    assert f"howpublished = {{\\url{{{made['address']}}}}}" in made["bibtex"]

    def unverified():
        return client.get(f"{public.page}releases/1/").text.count(">unverified<")

    api(owner).patch(route, {"doi": "10.5281/zenodo.1"})
    assert unverified() == 2
    outsider.socialaccount_set.create(provider="sso", uid=ORCID)
    assert api(outsider).post(f"{route}confirm/").status_code == 403
    outsider.socialaccount_set.update(provider="orcid")
    assert api(outsider).post(f"{route}confirm/").data["verified_orcids"] == [ORCID]
    api(administrator).post(f"{route}verify-doi/")
    assert unverified() == 0
    assert not api(owner).patch(route, {"doi": "10.5281/zenodo.2"}).data["doi_is_verified"]


@pytest.mark.django_db(transaction=True)
def test_a_withdrawn_release_leaves_only_a_page_that_says_why(
    api, client, owner, administrator, public, release, tmp_path
):
    release(public)
    route, page = f"{public.api}releases/1/", f"{public.page}releases/1/"
    assert api(administrator).post(f"{route}withdraw/", {"reason": " "}).status_code == 400
    gone = api(administrator).post(f"{route}withdraw/", {"reason": "Not <b>theirs</b>"})
    assert gone.data["withdrawn_at"] and "Carberry" not in gone.text
    text = client.get(page).text
    assert "Not &lt;b&gt;theirs" in text and "an administrator" in text and ORCID not in text
    assert "Carberry" not in client.get(f"{public.page}releases/").text
    assert {client.get(f"{at}bundle/").status_code for at in (route, page)} == {410}
    assert api(owner).patch(route, {"doi": "10.5281/zenodo.1"}).status_code == 410
    assert release(public).status_code == 409 and "withdrawn" in owner.notifications.get().text

    hiding.hide(user=administrator, slug="organ", reason="Not theirs")
    assert client.get(f"{public.page}versions/1/download/").status_code == 404
    export_context(public.context, tmp_path / "organ.zip")
    copy = import_context(tmp_path / "organ.zip", owner=owner, slug="copy")
    assert copy.releases.get().withdrawal_reason == "Not <b>theirs</b>"
