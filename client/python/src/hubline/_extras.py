"""The optional dependencies."""

from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def needing(extra: str) -> Iterator[None]:
    """Wraps an import, to say how to get what is missing."""
    try:
        yield
    except ImportError as error:
        raise ImportError(f"this needs {extra}: pip install 'hubline[{extra}]'") from error
