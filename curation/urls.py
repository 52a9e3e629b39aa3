from django.urls import include, path

from .views import contexts, gallery, members, names, queue, releases, submissions, versions

app_name = "curation"

in_context = [
    path("", contexts.overview, name="context"),
    path("fork/", contexts.fork, name="fork"),
    path("own/", contexts.own, name="own-atlas"),
    path("settings/", contexts.settings, name="settings"),
    path("policy/", contexts.policy, name="policy"),
    path("delete/", contexts.delete, name="delete-context"),
    path("record/", contexts.record, name="record"),
    path("queue/", queue.queue, name="context-queue"),
    path("versions/", versions.listing, name="versions"),
    path("versions/<int:number>/", versions.detail, name="version"),
    path("versions/<int:number>/download/", versions.download, name="download"),
    path("versions/<int:number>/picture.svg", gallery.picture, name="picture"),
    path("versions/<int:number>/make-current/", versions.make_current, name="make-current"),
    path("versions/<int:number>/release/", releases.create, name="new-release"),
    path("releases/", releases.listing, name="releases"),
    path("releases/<int:number>/", releases.detail, name="release"),
    path("releases/<int:number>/bundle/", releases.bundle, name="bundle"),
    path("releases/<int:number>/doi/", releases.enter_doi, name="enter-doi"),
    path("releases/<int:number>/verify-doi/", releases.verify_doi, name="verify-doi"),
    path("releases/<int:number>/confirm/", releases.confirm, name="confirm-authorship"),
    path("releases/<int:number>/withdraw/", releases.withdraw, name="withdraw-release"),
    path("releases/<int:number>/consent/", releases.share_tables, name="share-tables"),
    path("names/", names.names, name="names"),
    path("names/check/", names.review, name="review"),
    path("names/leave-out/", names.leave_out, name="leave-out"),
    path("rebuild/", versions.rebuild, name="rebuild"),
    path("updates/<int:pk>/retry/", versions.retry, name="retry"),
    path("models/", versions.models, name="models"),
    path("models/compare/", versions.compare, name="compare"),
    path("models/<int:pk>/adopt/", versions.adopt, name="adopt"),
    path("members/", members.listing, name="members"),
    path("members/<int:pk>/role/", members.change_role, name="change-role"),
    path("members/<int:pk>/remove/", members.remove, name="remove-member"),
    path("invitations/<int:pk>/cancel/", members.cancel_invitation, name="cancel-invitation"),
]

of_submission = [
    path("", submissions.detail, name="submission"),
    path("download/", submissions.download, name="download-submission"),
    path("decide/", submissions.decide, name="decide"),
    path("reweight/", submissions.reweight, name="reweight"),
    path("retract/", submissions.retract, name="retract"),
    path("reverse/", submissions.reverse, name="reverse"),
    path("set-aside/", submissions.set_aside, name="set-aside"),
    path("cells/", submissions.change_cells, name="change-cells"),
    path("consent/", submissions.consent, name="consent"),
    path("report/", submissions.refresh_report, name="refresh-report"),
    path("withdraw/", submissions.withdraw, name="withdraw"),
]

urlpatterns = [
    path("contexts/", gallery.listing, name="contexts"),
    path("contexts/new/", contexts.create, name="new-context"),
    path("contexts/new/animals/", names.start_from_animals, name="start-from-animals"),
    path("contexts/<slug:slug>/", include(in_context)),
    path("recordings/<int:pk>/submit/", submissions.submit, name="submit"),
    path("recordings/submit/", submissions.submit_many, name="submit-many"),
    path("hidden-atlases/", contexts.hidden, name="hidden"),
    path("submissions/", submissions.listing, name="submissions"),
    path("submissions/<int:pk>/", include(of_submission)),
    path("queue/", queue.queue, name="queue"),
    path("invitations/<str:token>/", members.invitation, name="invitation"),
    path("notifications/", members.notifications, name="notifications"),
]
