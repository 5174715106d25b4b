"""How the host tools speak to the user."""

import sys


class UserError(Exception):
    """Something that the user can put right. Its text is one line that names the cause."""


def say(message: str) -> None:
    print(f"tinyfix: {message}", file=sys.stderr)
