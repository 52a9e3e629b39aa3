from typing import Any

from allauth.account import forms as allauth_forms
from allauth.socialaccount import forms as provider_forms
from django import forms
from django.contrib.auth.models import User


class Plain(forms.BaseForm):
    """allauth's forms in this site's words, without placeholders that repeat the labels."""

    LABELS = {
        "login": "Username or email",
        "password2": "Password, again",
    }

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        for name, field in self.fields.items():
            field.widget.attrs.pop("placeholder", None)
            field.label = self.LABELS.get(name, field.label)
        if "password1" in self.fields:
            self.fields["password1"].help_text = "At least 8 characters, and not a common one."


class LoginForm(Plain, allauth_forms.LoginForm):
    pass


class SignupForm(Plain, allauth_forms.SignupForm):
    field_order = ["username", "email", "password1", "password2"]


class ProviderSignupForm(Plain, provider_forms.SignupForm):
    field_order = ["username", "email"]


class SetPasswordForm(Plain, allauth_forms.SetPasswordForm):
    pass


class ResetPasswordForm(Plain, allauth_forms.ResetPasswordForm):
    pass


class ResetPasswordKeyForm(Plain, allauth_forms.ResetPasswordKeyForm):
    pass


class ChangePasswordForm(Plain, allauth_forms.ChangePasswordForm):
    pass


class TokenForm(forms.Form):
    name = forms.CharField(label="What it is for", max_length=100, required=False)


class LeavingForm(forms.Form):
    password = forms.CharField(
        label="Your password, to confirm",
        strip=False,
        widget=forms.PasswordInput(attrs={"autocomplete": "current-password"}),
    )

    def __init__(self, user: User, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.user = user
        if not user.has_usable_password():  # they sign in through a provider
            self.fields["password"] = forms.CharField(label="Your user name, to confirm")

    def clean_password(self) -> None:
        typed = self.cleaned_data["password"]
        if not self.user.has_usable_password():
            if typed != self.user.get_username():
                raise forms.ValidationError("That is not your user name. Nothing was deleted.")
        elif not self.user.check_password(typed):
            raise forms.ValidationError("That is not your password. Nothing was deleted.")
