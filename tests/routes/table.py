"""Who may use each route of the site. A route or a method that is missing here fails the walk.

The rows are about a private context. The contributor owns its recordings and its submission, and
manages a lab that has those recordings, a mate, and a former member. One of them has a link, which
the holder has opened; whoever asks with its secret is a holder too.
"""

from dataclasses import dataclass, field

SIGNED_IN = frozenset(
    {"outsider", "contributor", "curator", "owner", "administrator", "mate", "former"}
)
ANYONE = SIGNED_IN | {"visitor", "holder"}
NOBODY = frozenset()
LAB = frozenset({"contributor", "mate"})
MEMBERS = frozenset({"contributor", "curator", "owner"})
CURATORS = frozenset({"curator", "owner"})
OWNER = frozenset({"owner"})
CONTRIBUTOR = frozenset({"contributor"})
ADMINISTRATOR = frozenset({"administrator"})
AUTHOR = frozenset({"curator"})  # who has signed in with an ORCID iD that the release names


@dataclass(frozen=True)
class Row:
    route: str
    methods: str
    allowed: frozenset
    # Each of the address's arguments, as the name of something in the test's world.
    arguments: dict = field(default_factory=dict)
    if_public: frozenset | None = None  # who is allowed once the context is public, if others


def rows(namespace, routes, methods, allowed, if_public=None, **arguments):
    prefix = f"{namespace}:" if namespace else ""
    return [Row(prefix + route, methods, allowed, arguments, if_public) for route in routes.split()]


def in_context(namespace, routes, methods, allowed, if_public=None, **arguments):
    return rows(namespace, routes, methods, allowed, if_public, slug="slug", **arguments)


def viewer(kind, key, allowed, if_public=None):
    subject = {"kind": kind, "key": key}
    return [
        *rows("viewer", "dash", "GET", allowed, if_public, endpoint="_dash-layout", **subject),
        *rows("viewer", "dash", "POST", allowed, if_public, endpoint="callback", **subject),
        *rows("viewer", "names matrix" * (kind != "version"), "GET", allowed, **subject),
    ]


PAGES, API = "curation", "curation-api"

# fmt: off
SITE = [
    *rows("", "healthz", "GET POST PUT PATCH DELETE", ANYONE),
    *rows("manual", "contents", "GET", ANYONE),
    *rows("manual", "page", "GET", ANYONE, name="glossary"),
    *rows("manual", "file", "GET", ANYONE, folder="images", name="handedness.svg"),
    *rows("", "account account_delete", "GET POST", SIGNED_IN),
    *rows("", "account_download", "GET", SIGNED_IN),
    *rows("", "account_revoke_token", "POST", CONTRIBUTOR, pk="token_id"),
    *rows("", "account_invitation", "GET", ANYONE, secret="site_invitation"),
    *rows("", "operations", "GET", ADMINISTRATOR),
    *rows("", "operations_invite", "POST", ADMINISTRATOR),
    *rows("", "operations_job", "POST", ADMINISTRATOR, pk="job_id"),
    *rows("", "operations_account", "GET POST", ADMINISTRATOR, pk="user_id"),
    *rows("", "operations_report", "POST", ADMINISTRATOR, pk="report_id"),
    *rows("", "operations_page", "GET POST", ADMINISTRATOR, kind="terms"),
    *rows("public", "terms privacy", "GET", ANYONE),
    *rows("public", "report", "GET POST", ANYONE),
]

RECORDINGS = [
    *rows("labeling", "home atlas-figure guide example example-stack", "GET", ANYONE),
    *rows("labeling", "example", "POST", SIGNED_IN),
    *rows("labeling", "example-file", "GET", ANYONE, name="synthetic-head"),
    *rows("labeling", "upload recordings recordings-archive", "GET", SIGNED_IN),
    *rows("labeling", "upload upload-choices upload-start recordings-bulk", "POST", SIGNED_IN),
    *rows("labeling", "draft draft-columns", "POST", CONTRIBUTOR, pk="draft_id"),
    *rows("labeling", "draft-columns", "GET", CONTRIBUTOR, pk="draft_id"),
    *rows("labeling", "recording progress details preview history", "GET", LAB, pk="recording_id"),
    *rows("labeling", "recording details", "GET", CONTRIBUTOR, pk="private_id"),
    *rows("labeling", "revert", "POST", CONTRIBUTOR, pk="recording_id", edit="edit_id"),
    *rows("labeling-api", "revert go-back", "POST", CONTRIBUTOR, pk="recording_id", edit="edit_id"),
    *rows("labeling-api", "wanted-cells", "GET PUT", LAB, pk="recording_id"),
    *rows("labeling-api", "confirm", "POST", LAB, pk="recording_id"),
    *rows("labeling-api", "split", "POST", CONTRIBUTOR, pk="recording_id"),
    *rows("labeling", "share describe hand-over split", "POST", CONTRIBUTOR, pk="recording_id"),
    *rows("labeling", "describe-many compare", "POST", SIGNED_IN),
    *rows("labeling", "compare compare-table", "GET", SIGNED_IN),
    *rows("labeling", "movie movie-progress matches", "GET", LAB, pk="recording_id"),
    *rows("labeling", "activity activity-data close-up", "GET", LAB, pk="recording_id"),
    *rows("labeling", "across across-data waiting-movies", "GET", SIGNED_IN),
    *rows("labeling", "waiting-movie", "POST", CONTRIBUTOR, pk="footage_id"),
    *rows("labeling-api", "footage-list", "GET POST", SIGNED_IN),
    *rows("labeling-api", "footage", "GET PATCH DELETE", CONTRIBUTOR, pk="footage_id"),
    *rows("labeling-api", "piece", "PUT", CONTRIBUTOR, pk="footage_id", start=0),
    *rows("labeling-api", "footage-draft", "POST", CONTRIBUTOR, pk="footage_id"),
    *rows("labeling-api", "links", "GET POST DELETE", LAB, pk="recording_id"),
    *rows("labeling-api", "stimuli", "GET", LAB, pk="recording_id"),
    *rows("labeling-api", "stimuli", "POST DELETE", CONTRIBUTOR, pk="recording_id"),
    *rows("labeling-api", "own-movie", "POST", CONTRIBUTOR, pk="recording_id"),
    *rows("labeling", "movie", "POST", CONTRIBUTOR, pk="recording_id"),
    *rows("labeling", "matches", "POST", LAB, pk="recording_id"),
    *rows("labeling", "rename attach-image relabel cancel retry delete detect", "POST", CONTRIBUTOR,
          pk="recording_id"),
    *rows("labeling", "download", "GET", LAB, pk="recording_id", name="labels.csv"),
    *rows("labeling", "thumbnail", "GET", LAB, pk="stack_id", channel=0),
    *rows("labeling-api", "recordings", "GET POST", SIGNED_IN),
    *rows("labeling-api", "share-handedness describe start example hand-over", "POST", SIGNED_IN),
    *rows("labeling-api", "archive compare compare-table", "GET", SIGNED_IN),
    *rows("labeling-api", "reading", "GET PATCH", CONTRIBUTOR, pk="draft_id"),
    *rows("labeling-api", "image", "PUT", CONTRIBUTOR, pk="recording_id"),
    *rows("labeling-api", "recording rois", "GET", CONTRIBUTOR, pk="private_id"),
    *rows("labeling-api", "recording queue edits movie matches traces", "GET", LAB,
          pk="recording_id"),
    *rows("labeling-api", "share movie traces", "POST DELETE", CONTRIBUTOR, pk="recording_id"),
    *rows("labeling-api", "match", "PUT DELETE", LAB, pk="recording_id", roi="1"),
    *rows("labeling-api", "comment", "DELETE", LAB, pk="recording_id", comment="comment_id"),
    *rows("labeling-api", "recording", "PATCH DELETE", CONTRIBUTOR, pk="recording_id"),
    *rows("labeling-api", "relabel cancel retry detect movie-cancel movie-retry", "POST",
          CONTRIBUTOR, pk="recording_id"),
    *rows("labeling-api", "accept handedness crop threshold dismiss-clutter undo redo", "POST", LAB,
          pk="recording_id"),
    *rows("labeling-api", "rois comments", "GET POST", LAB, pk="recording_id"),
    *rows("labeling-api", "roi", "PATCH DELETE", LAB, pk="recording_id", roi="1"),
    *rows("labeling-api", "roi-name", "PUT DELETE", LAB, pk="recording_id", roi="1"),
    *rows("labeling-api", "not-a-cell skip side", "POST", LAB, pk="recording_id", roi="1"),
    *rows("labeling-api", "download", "GET", LAB, pk="recording_id", name="labels.csv"),
]

VIEWER = [
    *rows("viewer", "bundle", "GET", ANYONE, release="release", path="bundle"),
    *viewer("recording", "recording_id", LAB),
    *viewer("recording", "private_id", CONTRIBUTOR),
    *rows("viewer", "activity", "GET", LAB, kind="recording", key="recording_id", part="names"),
    *rows("viewer", "voxels", "GET", LAB, kind="recording", key="stack_id", detail="fine"),
    *viewer("submission", "submission_id", MEMBERS),
    *viewer("version", "version_id", MEMBERS, ANYONE),
]

LABS = [
    *rows("labs", "labs", "GET POST", SIGNED_IN),
    *rows("labs", "invite keep", "POST", CONTRIBUTOR, lab="lab_id"),
    *rows("labs", "invitation", "GET", ANYONE, secret="lab_invitation"),
    *rows("labs", "invitation", "POST", SIGNED_IN, secret="lab_invitation"),
    *rows("labs", "cancel-invitation", "POST", CONTRIBUTOR, lab="lab_id", pk="invited_id"),
    *rows("labs-api", "cancel-invitation", "DELETE", CONTRIBUTOR, lab="lab_id", pk="invited_id"),
    *rows("labs-api", "invitations", "GET POST", CONTRIBUTOR, lab="lab_id"),
    *rows("labs-api", "lab", "PATCH", CONTRIBUTOR, lab="lab_id"),
    *rows("labs-api", "join-by-link", "POST", SIGNED_IN),
    *rows("labs-api", "parting", "GET", LAB, lab="lab_id", pk="mate_id"),
    *rows("labs-api", "parting", "GET", CONTRIBUTOR, lab="lab_id", pk="manager_id"),
    *rows("labs", "remove", "GET POST", CONTRIBUTOR, lab="lab_id", pk="manager_id"),
    *rows("labs", "remove", "GET POST", LAB, lab="lab_id", pk="mate_id"),
    *rows("labs-api", "labs", "GET POST", SIGNED_IN),
    *rows("labs-api", "members", "GET", LAB, lab="lab_id"),
    *rows("labs-api", "members", "POST", CONTRIBUTOR, lab="lab_id"),
    *rows("labs-api", "remove", "DELETE", LAB, lab="lab_id", pk="mate_id"),
    *(row for where in ("labs", "labs-api") for row in (
        *rows(where, "join", "POST", LAB, lab="lab_id"),
        *rows(where, "make-manager", "POST", CONTRIBUTOR, lab="lab_id", pk="mate_id"),
    )),
    *(row for link, allowed in (("link", ANYONE), ("revoked_link", NOBODY)) for row in (
        *rows("labeling", "shared", "GET", allowed, secret=link),
        *rows("labeling", "shared-download", "GET", allowed, secret=link, name="labels.csv"),
        *rows("viewer", "voxels", "GET", allowed, kind="shared", key=link, detail="fine"),
        *rows("viewer", "activity", "GET", allowed, kind="shared", key=link, part="names"),
        *viewer("shared", link, allowed),
    )),
]

CURATION_PAGES = [
    *rows(PAGES, "contexts", "GET", ANYONE),
    *rows(PAGES, "new-context start-from-animals", "GET POST", SIGNED_IN),
    *rows(PAGES, "submit-many", "POST", SIGNED_IN),
    *rows(PAGES, "hidden", "GET POST", ADMINISTRATOR),
    *rows(PAGES, "reverse set-aside change-cells", "POST", CURATORS, pk="submission_id"),
    *rows(PAGES, "release bundle", "GET", ANYONE, slug="released", number=1),
    *rows(PAGES, "enter-doi", "POST", OWNER, slug="released", number=1),
    *rows(PAGES, "withdraw-release", "POST", OWNER | ADMINISTRATOR, slug="released", number=1),
    *rows(PAGES, "verify-doi", "POST", ADMINISTRATOR, slug="released", number=1),
    *rows(PAGES, "confirm-authorship", "POST", AUTHOR, slug="released", number=1),
    *rows(PAGES, "share-tables", "POST", SIGNED_IN, slug="released", number=1),
    *in_context(PAGES, "releases", "GET", MEMBERS, ANYONE),
    *in_context(PAGES, "new-release", "GET POST", OWNER, number=1),
    *in_context(PAGES, "names", "GET", CURATORS),
    *in_context(PAGES, "names review leave-out", "POST", CURATORS),
    *rows(PAGES, "submissions notifications queue", "GET", SIGNED_IN),
    *rows(PAGES, "notifications", "POST", SIGNED_IN),
    *rows(PAGES, "queue", "POST", CURATORS | ADMINISTRATOR),
    *rows(PAGES, "invitation", "GET POST", frozenset({"outsider"}), token="invitation_token"),
    *rows(PAGES, "submit", "GET POST", CONTRIBUTOR, pk="recording_id"),
    *rows(PAGES, "submission download-submission", "GET", MEMBERS, pk="submission_id"),
    *rows(PAGES, "decide reweight retract refresh-report", "POST", CURATORS, pk="submission_id"),
    *rows(PAGES, "withdraw consent", "POST", CONTRIBUTOR, pk="submission_id"),
    *in_context(PAGES, "context versions", "GET", MEMBERS, ANYONE),
    *in_context(PAGES, "version download picture", "GET", MEMBERS, ANYONE, number=1),
    *in_context(PAGES, "fork own-atlas", "GET POST", CURATORS, SIGNED_IN),
    *in_context(PAGES, "members", "GET", MEMBERS),
    *in_context(PAGES, "settings record models context-queue", "GET", CURATORS),
    *in_context(PAGES, "policy rebuild compare context-queue", "POST", CURATORS),
    *in_context(PAGES, "make-current", "POST", CURATORS, number=1),
    *in_context(PAGES, "retry", "POST", CURATORS, pk="publication_id"),
    *in_context(PAGES, "adopt", "POST", CURATORS, pk="trial_id"),
    *in_context(PAGES, "settings members delete-context", "POST", OWNER),
    *in_context(PAGES, "change-role", "POST", OWNER, pk="member_id"),
    *in_context(PAGES, "remove-member", "POST", OWNER | CONTRIBUTOR, pk="member_id"),
    *in_context(PAGES, "cancel-invitation", "POST", OWNER, pk="invitation_id"),
]

CURATION_API = [
    *rows(API, "schema docs context-list", "GET", ANYONE),
    *rows(API, "context-list notification-read submission-decisions", "POST", SIGNED_IN),
    *rows(API, "submission-list notification-list", "GET", SIGNED_IN),
    *rows(API, "invited-answer", "POST", frozenset({"outsider"}), token="invitation_token"),
    *rows(API, "recording-submit", "POST", CONTRIBUTOR, pk="recording_id"),
    *rows(API, "submission-detail submission-download", "GET", MEMBERS, pk="submission_id"),
    *rows(API, "submission-decision submission-reweight submission-retract submission-report",
          "POST", CURATORS, pk="submission_id"),
    *rows(API, "submission-reverse submission-cells submission-set-aside", "POST", CURATORS,
          pk="submission_id"),
    *rows(API, "recording-submit-many submission-consent context-from-animals", "POST", SIGNED_IN),
    *rows(API, "hidden-list", "GET POST", ADMINISTRATOR),
    *rows(API, "hidden-detail", "DELETE", ADMINISTRATOR, slug="slug"),
    *rows(API, "release-detail release-bundle", "GET", ANYONE, slug="released", number=1),
    *rows(API, "release-withdraw", "POST", OWNER | ADMINISTRATOR, slug="released", number=1),
    *rows(API, "release-verify-doi", "POST", ADMINISTRATOR, slug="released", number=1),
    *rows(API, "release-confirm", "POST", AUTHOR, slug="released", number=1),
    *rows(API, "notification-mail", "GET PUT", SIGNED_IN),
    *rows(API, "release-detail", "PATCH", OWNER, slug="released", number=1),
    *in_context(API, "release-list release-authors context-test-set", "GET", MEMBERS, ANYONE),
    *in_context(API, "release-list", "POST", OWNER),
    *in_context(API, "context-doubts", "GET POST", CURATORS),
    *in_context(API, "context-rename-cell", "POST", CURATORS),
    *rows(API, "submission-withdraw", "POST", CONTRIBUTOR, pk="submission_id"),
    *in_context(API, "context-detail context-learning-curve version-list", "GET", MEMBERS, ANYONE),
    *in_context(API, "version-detail version-download", "GET", MEMBERS, ANYONE, number=1),
    *in_context(API, "context-fork context-own", "POST", CURATORS, SIGNED_IN),
    *in_context(API, "member-list", "GET", MEMBERS),
    *in_context(API, "context-policy", "GET PATCH", CURATORS),
    *in_context(API, "publication-list decision-list comparison-list", "GET", CURATORS),
    *in_context(API, "context-gain", "GET", CURATORS),
    *in_context(API, "context-rebuild comparison-list", "POST", CURATORS),
    *in_context(API, "version-make-current", "POST", CURATORS, number=1),
    *in_context(API, "publication-detail", "GET", CURATORS, pk="publication_id"),
    *in_context(API, "publication-retry", "POST", CURATORS, pk="publication_id"),
    *in_context(API, "comparison-detail", "GET", CURATORS, pk="comparison_id"),
    *in_context(API, "comparison-adopt", "POST", CURATORS, pk="comparison_id"),
    *in_context(API, "context-detail", "PATCH DELETE", OWNER),
    *in_context(API, "member-detail", "PATCH", OWNER, pk="member_id"),
    *in_context(API, "member-detail", "DELETE", OWNER | CONTRIBUTOR, pk="member_id"),
    *in_context(API, "invitation-list", "GET POST", OWNER),
    *in_context(API, "invitation-detail", "DELETE", OWNER, pk="invitation_id"),
]
# fmt: on

TABLE = [*SITE, *RECORDINGS, *VIEWER, *LABS, *CURATION_PAGES, *CURATION_API]
