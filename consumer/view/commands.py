"""Commands that a reader is shown, and can paste into a shell."""

import shlex

PLACEHOLDERS = ("NAME", "TEXT")
"""They stand where the reader must fill in, and no command takes them."""
TO_SIGN = ["--by", PLACEHOLDERS[0], "--reason", PLACEHOLDERS[1]]


def command(name: str, arguments: list[str], flags: list[str]) -> str:
    """An id that begins with a hyphen must not be taken for a flag."""
    words = [*flags, "--", *arguments] if arguments[0].startswith("-") else [*arguments, *flags]
    return f"exdate {name} {shlex.join(words)}"
