"""What a section's own checks raise when their words name a setting."""

from typing import Self

from engine.common import Section, describe_setting


def quoted(label: str) -> str:
    return f"“{label}”"


class SettingError(ValueError):
    """Its text names the keys that one types in a study file, and `on_screen` the labels that a page shows."""

    def __init__(self, in_file: str, on_screen: str) -> None:
        super().__init__(in_file)
        self.on_screen = on_screen

    @classmethod
    def naming(cls, section: type[Section], template: str) -> Self:
        """Each `{key}` of the template is a key of the section."""
        keys = {key: key for key in section.model_fields}
        labels = {key: quoted(describe_setting(section, key).label) for key in keys}
        return cls(template.format_map(keys), template.format_map(labels))
