class BuildError(Exception):
    """Carries the compiler's own message, or says what the build lacks."""
