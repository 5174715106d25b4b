"""What the firmware raises."""


class SettingError(ValueError):
    """A setting's name or value is wrong. The text says which, and what would be right."""
