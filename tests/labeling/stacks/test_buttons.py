"""No enabled button or link on a proofread recording's pages leads to an error page."""

from html.parser import HTMLParser

from django.db import transaction

from atlas_site.labs import services as labs
from labeling.models import Recording
from labeling.proofreading import edits


class Controls(HTMLParser):
    """The links of a page's main part, and what each button posts if nothing is filled in."""

    def __init__(self, address, text):
        super().__init__()
        self.address, self.links, self.posts, self.form = address, set(), [], None
        self.feed(text.partition("<main")[2])

    def handle_starttag(self, tag, attributes):
        given = dict(attributes)
        name, value = given.get("name"), given.get("value") or ""
        if tag == "a" and given.get("href", "").startswith("/"):
            self.links.add(given["href"].partition("#")[0])
        elif tag == "form" and given.get("method") == "post":
            self.form, self.action = {}, given.get("action", self.address)
        elif self.form is None or "disabled" in given:
            return
        elif "required" in given and tag == "input" and not value:
            self.form = None  # the browser would not send it
        elif tag == "select":
            self.select = name
        elif tag == "option" and ("selected" in given or self.select not in self.form):
            self.form[self.select] = given.get("value")
        elif tag == "input" and name:
            if given.get("type") not in ("checkbox", "radio") or "checked" in given:
                self.form[name] = value or "on" * ("checked" in given)
        elif tag == "button" and given.get("type") != "button":
            self.posts.append((self.action, self.form | ({name: value} if name else {})))

    def handle_data(self, text):
        if self.form and self.lasttag == "option" and self.form[self.select] is None:
            self.form[self.select] = text

    def handle_endtag(self, tag):
        if tag == "form":
            self.form = None


def test_for_its_owner_and_for_a_colleague(stack, owner, curator, signed_in):
    lab = labs.create(user=owner, name="Worm room")
    labs.invite(user=owner, lab=lab, username=curator.username)
    labs.join(user=curator, lab_id=lab.pk)
    Recording.objects.filter(pk=stack.pk).update(lab=lab)
    edits.mark_not_a_cell(user=owner, recording=stack, roi=0)
    faults, pressed = [], 0
    for user in (owner, curator):
        client, links = signed_in(user), set()
        for page in ("", "details/", "history/"):
            address = f"/recordings/{stack.pk}/{page}"
            controls = Controls(address, client.get(address).text)
            links |= controls.links
            for action, fields in controls.posts:
                with transaction.atomic():
                    if client.post(action, fields).status_code >= 400:
                        faults.append((user.username, action))
                    transaction.set_rollback(True)
                pressed += 1
        faults += [(user.username, link) for link in links if client.get(link).status_code >= 400]
    assert not faults and pressed > 5
