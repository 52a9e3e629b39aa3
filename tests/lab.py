"""What a small lab does through the API, on a live site or with a test client."""

import csv
import io

import numpy as np

from tests.live import wait_until

CELLS = [f"cell{number}" for number in range(16)]


def table(seed, *, named=True):
    """One animal of a made-up species, as a plain table whose rows are in the order of CELLS."""
    body = np.random.default_rng(0).normal(size=(len(CELLS), 3)) * (30, 12, 7)
    positions = body + np.random.default_rng(seed + 1).normal(scale=0.4, size=body.shape)
    rows = [
        f"{x:.3f},{y:.3f},{z:.3f},{cell if named else ''}"
        for (x, y, z), cell in zip(positions, CELLS, strict=True)
    ]
    return "\n".join(["x,y,z,name", *rows, ""]).encode()


def names_in(labels):
    return [row["name"] for row in csv.DictReader(io.StringIO(labels.decode("utf-8-sig")))]


class InProcess:
    """Gives Django's test client the manners of `live.Api`, and runs jobs after each request."""

    def __init__(self, client, run_jobs):
        self.client, self.run_jobs = client, run_jobs

    def get(self, path):
        response = self.client.get(f"/api/v1/{path}")
        if response.streaming:
            from django.http import HttpResponse

            return HttpResponse(response.getvalue(), status=response.status_code)
        return response

    def post(self, path, *, json=None, data=None, files=None):
        from django.core.files.uploadedfile import SimpleUploadedFile

        if files:
            body = {**data, **{key: SimpleUploadedFile(*file) for key, file in files.items()}}
        else:
            body = json
        response = self.client.post(f"/api/v1/{path}", body, "multipart" if files else "json")
        self.run_jobs()
        return response


class Lab:
    def __init__(self, api, slug):
        self.api, self.slug = api, slug

    def ask(self, method, path, **options):
        response = getattr(self.api, method)(path, **options)
        assert response.status_code < 300, (path, response.status_code, response.content)
        return response

    def found(self, *, contributions=1, **fields):
        """Create the context, and give it that many versions."""
        context = {"slug": self.slug, "name": self.slug, "features": ["position"], **fields}
        self.ask("post", "contexts/", json=context)
        for seed in range(contributions):
            self.accept(self.submit(seed))
        self.wait_for_versions(contributions)
        return self

    def send(self, content):
        form = {"context": self.slug, "handedness": "right"}
        return self.api.post("recordings/", data=form, files={"file": ("animal.csv", content)})

    def upload(self, seed, *, named=False):
        response = self.send(table(seed, named=named))
        assert response.status_code < 300, response.content
        return response.json()["id"]

    def submit(self, seed):
        recording = self.upload(seed, named=True)
        return self.ask("post", f"recordings/{recording}/submit/").json()["id"]

    def accept(self, submission, weight=1.0):
        verdict = {"accept": True, "weight": weight}
        self.ask("post", f"submissions/{submission}/decision/", json=verdict)

    def versions(self):
        """Oldest first."""
        return self.ask("get", f"contexts/{self.slug}/versions/").json()["results"][::-1]

    def wait_for_versions(self, count):
        wait_until(lambda: len(self.versions()) >= count, f"version {count}", 120)
        return self.versions()

    def atlas(self, number):
        return self.ask("get", f"contexts/{self.slug}/versions/{number}/download/").content

    def recording(self, pk):
        return self.ask("get", f"recordings/{pk}/").json()

    def outcome(self, pk):
        def ended():
            found = self.recording(pk)
            return found["status"] not in ("queued", "running") and found

        return wait_until(ended, f"recording {pk}", 120)

    def labels(self, pk):
        outcome = self.outcome(pk)
        assert outcome["status"] == "labeled", outcome
        return self.ask("get", f"recordings/{pk}/labels.csv").content

    def names(self, pk):
        return names_in(self.labels(pk))
