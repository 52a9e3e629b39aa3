"""The administrator's page, and /healthz."""

from datetime import timedelta

import pytest
from django.test import Client
from django.utils import timezone

from atlas_site import operations
from labeling.jobs.models import Job, Worker


@pytest.mark.parametrize("route", operations.urlpatterns, ids=lambda route: route.name)
def test_only_administrators_get_in(route, signed_in, owner):
    address = "/operations/" + str(route.pattern).replace("<int:pk>", str(owner.pk))
    address = address.replace("<slug:kind>", "terms")
    for method in ("get", "post"):
        assert getattr(signed_in(owner), method)(address).status_code == 403
        assert getattr(Client(), method)(address).url.startswith("/accounts/login/")


def test_it_shows_the_queue_and_retries_a_failed_job(signed_in, administrator):
    Job.objects.bulk_create(Job(task="label") for _ in range(3))
    failed = Job.objects.create(task="label", state="failed", error="<b>No room</b>")
    client = signed_in(administrator)
    page = client.get("/operations/")
    assert (page.context["queue"]["waiting"], page.context["queue"]["failed"]) == (3, 1)
    assert "&lt;b&gt;No room" in page.text and "No worker is running" in page.text
    client.post(f"/operations/jobs/{failed.pk}/", {"action": "retry"})
    assert client.get("/operations/").context["queue"]["waiting"] == 4


def test_it_suspends_others_and_hands_out_links(signed_in, administrator, outsider):
    client = signed_in(administrator)

    def act(user, action):
        return client.post(f"/operations/accounts/{user.pk}/", {"action": action})

    assert "/accounts/password/reset/key/" in act(outsider, "password-link").text
    invited = client.post("/operations/invite/", {"email": "curator@example.org"})
    assert "/accounts/invitation/" in invited.text
    assert act(administrator, "suspend").status_code == 400
    act(outsider, "suspend")
    outsider.refresh_from_db()
    assert not outsider.is_active


@pytest.mark.django_db
@pytest.mark.parametrize(("silent_for", "status"), [(0, 200), (3600, 503)])
def test_healthz_needs_a_live_worker_and_takes_any_host(client, silent_for, status):
    heard = timezone.now() - timedelta(seconds=silent_for)
    Worker.objects.create(name="elsewhere:1", heartbeat_at=heard)
    assert client.get("/healthz", headers={"Host": "balancer"}).status_code == status
