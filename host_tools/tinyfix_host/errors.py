"""How the host tools speak to the user."""

import re
import sys

HIDDEN = "(hidden)"
_CREDENTIALS = re.compile(r"""(^|//|[\s='"])[^\s='":/@]*:(?!//)\S*@""")


class UserError(Exception):
    """Something that the user can put right. Its text is one line that names the cause."""

    status = 1


class UsageError(UserError):
    """A wrong command line."""

    status = 2


def without_secrets(text: str) -> str:
    """A caster's address can hold a password, and can end up in any place by mistake."""
    return _CREDENTIALS.sub(rf"\1{HIDDEN}@", text)


def say(message: str) -> None:
    print(f"tinyfix: {without_secrets(message)}", file=sys.stderr)
