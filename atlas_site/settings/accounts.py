"""Signing up, signing in, and mail."""

from typing import Any
from urllib.parse import urlsplit

from atlas_site.folders import data_dir
from atlas_site.settings.environment import env, required, site_url

EUTELY_INVITATION_ONLY = env.bool("INVITATION_ONLY", False)
EUTELY_MAIL_CONFIGURED = bool(env.str("EMAIL_URL", ""))

if EUTELY_MAIL_CONFIGURED:
    vars().update(env.email_url("EMAIL_URL"))
else:
    # Not the console: a password link is a secret, and logs hold none.
    EMAIL_BACKEND = "django.core.mail.backends.filebased.EmailBackend"
    EMAIL_FILE_PATH = data_dir() / "mail"
EMAIL_TIMEOUT = 10
DEFAULT_FROM_EMAIL = env.str("FROM_EMAIL", f"eutely@{urlsplit(site_url()).hostname}")

AUTHENTICATION_BACKENDS = ["allauth.account.auth_backends.AuthenticationBackend"]
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": f"django.contrib.auth.password_validation.{name}Validator"}
    for name in ("MinimumLength", "CommonPassword", "NumericPassword")
]

LOGIN_URL = "account_login"
LOGIN_REDIRECT_URL = "/"

ACCOUNT_ADAPTER = "atlas_site.accounts.adapter.AccountAdapter"
ACCOUNT_LOGIN_METHODS = {"username", "email"}
ACCOUNT_SIGNUP_FIELDS = ["username*", "email*", "password1*", "password2*"]
ACCOUNT_EMAIL_VERIFICATION = "mandatory" if EUTELY_MAIL_CONFIGURED else "none"
ACCOUNT_EMAIL_SUBJECT_PREFIX = "[Eutely] "
ACCOUNT_EMAIL_UNKNOWN_ACCOUNTS = False
ACCOUNT_CHANGE_EMAIL = True
ACCOUNT_LOGIN_ON_EMAIL_CONFIRMATION = True
ACCOUNT_LOGIN_ON_PASSWORD_RESET = True
ACCOUNT_SESSION_REMEMBER = True
ACCOUNT_FORMS = {
    "login": "atlas_site.accounts.forms.LoginForm",
    "signup": "atlas_site.accounts.forms.SignupForm",
    "reset_password": "atlas_site.accounts.forms.ResetPasswordForm",
    "reset_password_from_key": "atlas_site.accounts.forms.ResetPasswordKeyForm",
    "set_password": "atlas_site.accounts.forms.SetPasswordForm",
    "change_password": "atlas_site.accounts.forms.ChangePasswordForm",
}


def _provider(key: str, name: str, address: str, scope: list[str]) -> dict[str, Any]:
    return {
        "provider_id": key.lower(),
        "name": name,
        "client_id": required(f"{key}_CLIENT_ID"),
        "secret": required(f"{key}_SECRET"),
        "settings": {"server_url": address.rstrip("/"), "scope": scope},
    }


# ORCID speaks OpenID Connect too, and a user's subject there is their iD.
_providers = []
if env.str("ORCID_CLIENT_ID", ""):
    _orcid = env.str("ORCID_URL", "https://orcid.org")
    _providers.append(_provider("ORCID", "ORCID", _orcid, ["openid"]))
if env.str("SSO_CLIENT_ID", ""):
    _name = env.str("SSO_NAME", "your institution")
    _providers.append(_provider("SSO", _name, required("SSO_URL"), ["openid", "profile", "email"]))

SOCIALACCOUNT_PROVIDERS = {"openid_connect": {"APPS": _providers}}
SOCIALACCOUNT_ADAPTER = "atlas_site.accounts.adapter.ProviderAdapter"
# A newcomer chooses a name, sees the terms and uses up their invitation, as any other does.
SOCIALACCOUNT_AUTO_SIGNUP = False
SOCIALACCOUNT_FORMS = {"signup": "atlas_site.accounts.forms.ProviderSignupForm"}
# Browsers hold every redirect after a form to the policy, and a provider may pass on to any host.
SIGN_IN_ORIGINS = sorted(
    {f"{urlsplit(each['settings']['server_url']).scheme}:" for each in _providers}
)
