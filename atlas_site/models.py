from atlas_site.accounts.models import ApiToken, SignupInvitation

__all__ = ["ApiToken", "SignupInvitation"]
