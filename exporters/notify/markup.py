"""Keeping the user's text from being read as markup or as a mention."""

import re

_INVISIBLE = "\u200b"
_FULL_WIDTH_OFFSET = 0xFEE0

_MENTION = re.compile(r"@(?=\S)|<(?=[!@#])")
_MARKUP = re.compile(
    r"""
    [*`~|<>\[\]\\^$]
    | (?<![^\W_])_ | _(?![^\W_])  # an underscore inside a word is text everywhere
    | &(?=\#?\w+;)                # an entity
    | :(?=[a-z+-][\w+-]*:)        # an emoji's code
    | ^[#/+-] | \#(?=[^\W\d])     # a heading, a command, a list; a channel or tag
    """,
    re.VERBOSE,
)


def without_mentions(text: str) -> str:
    """It reads the same."""
    return _MENTION.sub(lambda match: match[0] + _INVISIBLE, text)


def without_markup(text: str) -> str:
    """Chat services share no way to escape, so their signs give way to the full-width forms of the same."""
    text = _MARKUP.sub(lambda match: chr(ord(match[0]) + _FULL_WIDTH_OFFSET), text)
    return without_mentions(re.sub(r"^[0-9]+(?=[.)] )", rf"\g<0>{_INVISIBLE}", text))
