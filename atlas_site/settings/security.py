"""Secrets, hosts and headers. An https site address turns on everything that production needs."""

from urllib.parse import urlsplit

from csp.constants import NONCE, NONE, SELF, UNSAFE_INLINE

from atlas_site.settings.accounts import SIGN_IN_ORIGINS
from atlas_site.settings.environment import env, secret_key, site_url

SECRET_KEY = secret_key()
DEBUG = env.bool("DEBUG", False)

EUTELY_SITE_URL = site_url()
_address = urlsplit(EUTELY_SITE_URL)
_https = _address.scheme == "https"

ALLOWED_HOSTS = [_address.hostname, "localhost", "127.0.0.1", "[::1]"]
ALLOWED_HOSTS += env.list("ALLOWED_HOSTS", default=[])
CSRF_TRUSTED_ORIGINS = [f"{_address.scheme}://{_address.netloc}"]
CSRF_FAILURE_VIEW = "atlas_site.refusals.stale_form"

# Reverse proxies in front of the site. The web server believes that many X-Forwarded-For entries.
EUTELY_PROXIES = env.int("PROXIES", 1 if _https else 0)

SECURE_SSL_REDIRECT = SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = _https
SECURE_HSTS_SECONDS = 365 * 24 * 3600 if _https else 0
SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = _https

CONTENT_SECURITY_POLICY = {
    "DIRECTIVES": {
        "default-src": [SELF],
        "script-src": [SELF, NONCE],
        "style-src": [SELF, UNSAFE_INLINE],  # plotly and Dash write their styles inline
        "img-src": [SELF, "data:", "blob:"],
        "object-src": [NONE],
        "base-uri": [NONE],
        "form-action": [SELF, *SIGN_IN_ORIGINS],
        "frame-ancestors": [NONE],
    }
}
