import pytest
from django.contrib.auth.models import AnonymousUser

from labeling import access
from labeling.exceptions import NotAllowed, NotFound, SignInRequired
from labeling.models import Context, Membership, Role


@pytest.fixture
def private(owner, curator, contributor):
    context = Context.objects.create(slug="private", name="Private")
    for user in (owner, curator, contributor):
        Membership.objects.create(context=context, user=user, role=user.username)
    return context


def test_a_private_context_exists_only_for_its_members(
    private, contributor, outsider, administrator
):
    assert access.get_context(contributor, "private") == private
    for user in (outsider, administrator, AnonymousUser()):
        with pytest.raises(NotFound):
            access.get_context(user, "private")


def test_a_role_includes_those_below_it(private, owner, curator, contributor):
    access.require_role(owner, private, Role.CURATOR)
    access.require_role(curator, private, Role.CURATOR)
    with pytest.raises(NotAllowed, match="a curator"):
        access.require_role(contributor, private, Role.CURATOR)
    with pytest.raises(NotAllowed, match="an owner"):
        access.require_role(curator, private, Role.OWNER)
    with pytest.raises(SignInRequired):
        access.require_role(AnonymousUser(), private, Role.CONTRIBUTOR)


def test_administrators_own_the_built_in_context_and_no_other(private, administrator, outsider):
    builtin = Context.objects.create(slug="b", name="B", is_builtin=True, is_public=True)
    assert list(access.contexts_with_role(administrator, Role.OWNER)) == [builtin]
    assert access.role_of(administrator, builtin) == Role.OWNER
    assert access.role_of(outsider, builtin) is None


def test_a_recording_is_private_even_from_curators_and_administrators(
    upload, empty_context, owner, curator, administrator
):
    Membership.objects.create(context=empty_context, user=curator, role=Role.OWNER)
    recording = upload()
    assert access.get_recording(owner, str(recording.pk)) == recording
    for user in (curator, administrator, AnonymousUser()):
        with pytest.raises(NotFound):
            access.get_recording(user, recording.pk)


@pytest.mark.parametrize("key", ["", "one", "1\x00", "9" * 40, None, [1]])
def test_a_malformed_id_is_simply_not_found(owner, key):
    with pytest.raises(NotFound):
        access.get_recording(owner, key)
