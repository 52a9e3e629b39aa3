from atlas_site.accounts.models import ApiToken, SignupInvitation
from atlas_site.public.models import PageReport, SitePage

__all__ = ["ApiToken", "PageReport", "SignupInvitation", "SitePage"]
