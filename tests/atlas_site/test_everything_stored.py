"""A site with a row in every table and a file in every file field, backed up, downloaded and left.

Whatever is stored anew fails here until `full_site` makes one and `OWN_DATA` accounts for it.
"""

import hashlib
import io
import json
import zipfile

import numpy as np
import pytest
from django.apps import apps
from django.contrib.auth.models import User
from django.core.files.storage import default_storage

from atlas_site.accounts import invitations
from atlas_site.accounts.leaving import delete_account
from atlas_site.accounts.own_data import own_data_as_zip
from atlas_site.accounts.tokens import create_token
from atlas_site.accounts.users import set_quota
from atlas_site.archives import container
from atlas_site.archives.backup import APPS, NOT_KEPT, back_up
from atlas_site.archives.stored_files import file_fields, named_files
from atlas_site.labs import services as labs
from atlas_site.models import SitePage
from curation.models import Hiding, Policy
from curation.releases.releasing import release
from curation.services import comparisons, contexts, members, notifications, revisions
from labeling.catalogue.describing import Description, describe
from labeling.downloads import DOWNLOADS
from labeling.footage import transfers
from labeling.models import Recording
from labeling.movies.traces import add_traces
from labeling.proofreading import comments, edits, history, placing
from labeling.services import links, preferences, uploads
from tests.curation.conftest import found, seeded  # noqa: F401
from tests.labeling.samples import as_upload, label_image, publish
from tests.labeling.stacks.conftest import CENTRES, organ_stack
from tests.live import LiveSite

pytestmark = pytest.mark.django_db(transaction=True)

# Where one's own data has each model, as file and key; None for what is about no one person.
OWN_DATA = {
    "auth.user": ("account", "username"),
    "account.emailaddress": ("account", "email"),
    "atlas_site.apitoken": ("account", "api_tokens"),
    "atlas_site.signupinvitation": ("account", "invitations_sent"),
    "atlas_site.pagereport": ("account", "page_reports"),
    "socialaccount.socialaccount": ("account", "sign_ins"),
    "curation.digest": ("account", "digest"),
    "labeling.quota": ("account", "quota_bytes"),
    "labeling.preferences": ("account", "preferences"),
    "labeling.columnmapping": ("account", "column_mappings"),
    "labeling.membership": ("account", "memberships"),
    "labeling.labmember": ("account", "labs"),
    "labeling.undoneedit": ("account", "undone_edits"),
    "labeling.edit": ("account", "edits"),
    "labeling.roicomment": ("account", "comments"),
    "labeling.recording": ("recording", "roi_edits"),
    "labeling.run": ("recording", "atlas_version"),
    "labeling.roiname": ("recording", "edited_names"),
    "labeling.attachment": ("recording", "attachments"),
    "labeling.footage": ("account", "movies"),
    "labeling.footagepart": ("account", "movies"),
    "labeling.lab": ("recording", "lab"),
    "labeling.sharelink": ("recording", "has_link"),
    "labeling.tag": ("recording", "tags"),
    "curation.submission": ("account", "submissions"),
    "curation.decision": ("account", "decisions"),
    "curation.notification": ("account", "notifications"),
    "curation.release": ("account", "releases"),
    # An atlas's.
    **dict.fromkeys(["labeling.context", "labeling.atlasversion", "curation.policy"]),
    **dict.fromkeys(["curation.contribution", "curation.publication", "curation.heldoutscore"]),
    **dict.fromkeys(["curation.comparison", "curation.comparisontrial", "curation.qualityreport"]),
    **dict.fromkeys(["curation.invitation", "curation.publicaddress", "curation.hiding"]),
    # The site's.
    **dict.fromkeys(["labeling.job", "atlas_site.sitepage"]),
}
# allauth signs its links, keeps no provider's token, and has its providers from the settings.
UNUSED = ("account.emailconfirmation", "socialaccount.socialtoken", "socialaccount.socialapp")
# Sessions, the queue's doorbell and Django's own lists are made anew.
PASSING_APPS = {"contenttypes", "django_q", "sessions"}


def kept_models():
    models = {model._meta.label_lower: model for model in apps.get_models()}
    assert {label.partition(".")[0] for label in models} <= {*APPS, *PASSING_APPS}
    return {
        label: model
        for label, model in models.items()
        if model._meta.app_label in APPS and label not in (*NOT_KEPT, *UNUSED)
    }


@pytest.fixture
def full_site(seeded, owner, curator, contributor):  # noqa: F811
    """Gives the contributor's stack, which has everything that a recording can."""
    user, context = contributor, seeded.context
    for _ in range(2):
        seeded.contribute()
    revisions.set_aside(user=curator, submission=seeded.report().submission)
    seeded.run("score_version")
    comparisons.compare(user=curator, context=seeded.context)
    seeded.run()
    members.invite(user=owner, context=context, address="someone@example.org", role="curator")
    invitations.invite("someone@example.org")
    create_token(user, "a script")
    public = {"name": "Released", "is_public": True}
    fork = contexts.fork(user=owner, version=seeded.context.current_version, fields=public)
    fork.memberships.create(user=user, role="owner")
    release(user=user, version=fork.current_version, name="1.0", authors=[{"name": "A lab"}])
    Policy.objects.get_or_create(context=context)
    Hiding.objects.create(context=context, reason="A copy")

    organ = contexts.create(user=user, fields={"name": "Small", "features": ["position", "color"]})
    publish(organ)
    seeded.upload(image=as_upload(label_image()[1], "stack.tif"))
    file = as_upload(organ_stack(), "organ.ome.tif")
    stack = uploads.upload(user=user, context=organ, file=file, handedness="right")
    seeded.run("detect", "label")
    stack.refresh_from_db()
    lab, who = labs.create(user=user, name="Worm room"), {"user": user, "recording": stack}
    labs.invite(user=user, lab=lab, username="curator")
    labs.join(user=curator, lab_id=lab.pk)
    labs.invite_by_email(user=user, lab=lab, email="newcomer@example.org")
    user.socialaccount_set.create(provider="orcid", uid="0000-0002-1825-0097")
    user.page_reports.create(page="/", reason="Misleading")
    SitePage.objects.create(kind="terms", markdown="Be kind.")
    notifications.choose_mail(user=user, by_mail=False)
    set_quota(user, "1")
    asked = Description.of({"lab": lab.pk, "tags": "control", "strain": "OH16230"})
    describe(user=user, ids=[stack.pk], description=asked)
    links.share(**who)
    placing.delete_roi(**who, roi=0)
    placing.add_roi(**who, position=(CENTRES[0] + [6, 0, 0]).tolist(), snap=False)
    edits.give_name(user=curator, recording=stack, roi=1, name="cell5")
    comments.add_comment(**who, roi=2, text="Dim")
    edits.skip(**who, roi=2)
    history.undo(**who)
    traces = io.BytesIO()
    np.save(traces, np.arange(6.0 * stack.roi_count).reshape(-1, 6))
    add_traces(**who, file=as_upload(traces.getvalue(), "traces.npy"))
    transfers.add_whole(user=user, file=as_upload(b"a movie that waits", "movie.tif"))
    preferences.remember_handedness(user, "right")
    user.column_mappings.create(signature="headers", columns={"east": "x"})
    return Recording.objects.get(pk=stack.pk)


def test_a_restore_has_every_row_and_file_and_a_leaver_takes_and_removes_their_own(
    full_site, contributor, tmp_path
):
    models = kept_models()
    assert set(models) == set(OWN_DATA), "say where one's own data has it"
    assert not [label for label, model in models.items() if not model.objects.exists()]
    fields = {(label, field) for label, model in models.items() for field in file_fields(model)}
    assert {(file.model, file.field) for file in named_files()} == fields

    restores_whole(full_site, models, tmp_path)
    downloads_whole(full_site, contributor)

    files = {file.name for file in named_files() if file.model != "labeling.atlasversion"}
    delete_account(contributor)
    assert not Recording.objects.exists() and not User.objects.filter(username="contributor")
    assert labs.memberships_of(User.objects.get(username="curator")).get().is_manager
    gone = files - {file.name for file in named_files()}
    assert len(gone) > 10 and not any(map(default_storage.exists, gone))


def restores_whole(stack, models, folder):
    back_up(folder / "first.zip")
    copy = LiveSite(folder / "copy")
    for words in (["restore", folder / "first.zip"], ["backup", folder / "second.zip"]):
        result = copy.run(*words)
        assert result.returncode == 0, result.stderr
    with (
        container.reading(folder / "first.zip", "site backup") as first,
        container.reading(folder / "second.zip", "site backup") as second,
    ):
        for label, model in models.items():
            rows = list(first.rows(label))
            assert len(rows) == model.objects.count(), label
            assert list(second.rows(label))[: len(rows)] == rows, label
    for file in named_files():
        restored = (copy.data_dir / "files" / file.name).read_bytes()
        assert hashlib.sha256(restored).hexdigest() == file.checksum
    module = "__import__('labeling.downloads').downloads"
    try:
        for name in ("named.csv", "traces.csv"):
            table = f"{module}.DOWNLOADS[{name!r}].content(Recording.objects.get(pk={stack.pk}))"
            assert copy.evaluate(f"{table}.decode()") == DOWNLOADS[name].content(stack).decode()
    finally:
        copy.stop()


def downloads_whole(stack, user):
    archive = zipfile.ZipFile(io.BytesIO(b"".join(own_data_as_zip(user))))
    described = {
        "account": json.loads(archive.read("account.json")),
        "recording": json.loads(archive.read(f"recordings/{stack.pk}/recording.json")),
    }
    assert not [label for label, at in OWN_DATA.items() if at and not described[at[0]][at[1]]]
    # What was uploaded comes back byte for byte; what was worked out from it, as tables.
    held = {hashlib.sha256(archive.read(name)).hexdigest() for name in archive.namelist()}
    uploaded = [*user.recordings.all(), *stack.attachments.exclude(filename="")]
    uploaded += user.footage.get().parts.all()
    assert {row.checksum for row in uploaded} <= held
    assert {row.image_checksum for row in user.recordings.exclude(image="")} <= held
    assert stack.link.secret not in json.dumps(described)
