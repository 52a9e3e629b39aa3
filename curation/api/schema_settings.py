"""How drf-spectacular describes the API. Imported by the settings, so it imports no Django."""

SPECTACULAR_SETTINGS = {
    "TITLE": "Eutely API",
    "DESCRIPTION": (
        "Label recordings, offer them to a shared atlas, and curate its versions. "
        "Send `Authorization: Token <your token>`; public contexts can be read without one."
    ),
    "VERSION": "1",
    "SCHEMA_PATH_PREFIX": "/api/v1",
    "SERVE_INCLUDE_SCHEMA": False,
    "ENUM_NAME_OVERRIDES": {"VerdictEnum": ["accept", "request_changes", "reject"]},
    "COMPONENT_SPLIT_REQUEST": True,
}
