"""The people in every test."""

PASSWORD = "three-hundred-and-two"


def make_user(name, *, admin=False):
    from allauth.account.models import EmailAddress
    from django.contrib.auth.models import User

    email = f"{name}@example.org"
    user = User.objects.create_user(name, email, PASSWORD, is_superuser=admin, is_staff=admin)
    EmailAddress.objects.create(user=user, email=email, verified=True, primary=True)
    return user
