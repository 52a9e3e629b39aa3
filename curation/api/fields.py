"""Fields that read JSON and form data alike."""

import json
from typing import Any

from rest_framework import serializers
from rest_framework.fields import empty


class Flag(serializers.BooleanField):
    # DRF reads a flag that a form leaves out as false, which would turn silence into a rejection.
    default_empty_html = empty


class Number(serializers.FloatField):
    def to_internal_value(self, data: Any) -> float:
        if isinstance(data, bool):
            self.fail("invalid")
        return super().to_internal_value(data)


class Words(serializers.ListField):
    """A list, a repeated form field, or one comma-separated text."""

    child = serializers.CharField()

    def to_internal_value(self, data: Any) -> list[Any]:
        if isinstance(data, str):
            data = _split(data)
        elif isinstance(data, list) and len(data) == 1 and isinstance(data[0], str):
            from_form = hasattr(getattr(self.root, "initial_data", None), "getlist")
            data = _split(data[0]) if from_form or self.field_name == "features" else data
        return super().to_internal_value(data)


def _split(text: str) -> Any:
    try:
        return json.loads(text) if text.startswith("[") else _words(text)
    except ValueError:
        return _words(text)


def _words(text: str) -> list[str]:
    return [word.strip() for word in text.split(",") if word.strip()]
