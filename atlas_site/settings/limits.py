"""What one user may ask of the site. The limits on a file's content are in eutely.formats."""

from atlas_site.settings.environment import env

# Room for a raw image stack of a whole worm.
EUTELY_MAX_UPLOAD_BYTES = env.int("MAX_UPLOAD_BYTES", 2**30)
# Movies come in small pieces, so no proxy need allow as much.
EUTELY_MAX_MOVIE_BYTES = env.int("MAX_MOVIE_BYTES", 32 * 2**30)
# Ten large movies.
EUTELY_QUOTA_BYTES = env.int("QUOTA_BYTES", 200 * 2**30)
# Ten times a lab's whole archive, sent in one go.
EUTELY_UPLOADS_PER_HOUR = env.int("UPLOADS_PER_HOUR", 5000)

DATA_UPLOAD_MAX_NUMBER_FILES = 1000
# A form may hold a field for each cell of an atlas, and a callback a value for each ROI.
DATA_UPLOAD_MAX_NUMBER_FIELDS = 10_000
DATA_UPLOAD_MAX_MEMORY_SIZE = 16 * 2**20

# A course of a hundred students signs up from one address within minutes.
ACCOUNT_RATE_LIMITS = {
    "signup": f"{env.int('SIGNUPS_PER_HOUR', 500)}/h/ip",
    "login": f"{env.int('SIGN_INS_PER_MINUTE', 300)}/m/ip",
    "login_failed": "100/m/ip,10/5m/key",
    "report_page": "10/h/ip",
}
