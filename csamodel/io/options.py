"""The arguments of `read_series`, and how to name one in a message."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace


def as_keyword(name: str, value: object = None) -> str:
    """Write an argument as it is typed in Python."""
    return f"{name}=" if value is None else f"{name}={value!r}"


@dataclass(frozen=True)
class ReadOptions:
    """The arguments of `read_series`. `hint` writes one as a keyword or a flag, for messages."""

    column: str | None = None
    where: Mapping[str, str] = field(default_factory=dict)
    date_column: str | None = None
    date_format: str | None = None
    decimal: str | None = None
    dash: str = "missing"
    encoding: str | None = None
    sheet: str | None = None
    errors: str = "raise"
    hint: Callable[..., str] = as_keyword

    def without_key(self, name: str) -> "ReadOptions":
        """Return the options with one key of `where` left out."""
        return replace(self, where={key: x for key, x in self.where.items() if key != name})

    def where_hint(self, added: Mapping[str, str]) -> str:
        """Write `where` for a message, with these entries added to the user's own."""
        return self.hint("where", {**self.where, **added})

    def coerce_advice(self, unread: int, total: int, effect: str) -> str:
        """Suggest errors="coerce", unless over a fifth of the cells, or all, are unreadable."""
        if unread > max(total / 5, 1) or unread == total:
            return ""
        return f". Correct it, or add {self.hint('errors', 'coerce')} to {effect}"
