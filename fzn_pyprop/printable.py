"""Text from outside, made safe to show."""


def visible(text: str, keep: str = "") -> str:
    """Writes out control characters and undecodable bytes, which XML cannot hold and a terminal would obey."""
    return "".join(letter if letter.isprintable() or letter in keep else repr(letter)[1:-1] for letter in text)
