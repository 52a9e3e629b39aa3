"""Signing up, signing in, and mail."""

from urllib.parse import urlsplit

from atlas_site.folders import data_dir
from atlas_site.settings.environment import env, site_url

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
    "change_password": "atlas_site.accounts.forms.ChangePasswordForm",
}
