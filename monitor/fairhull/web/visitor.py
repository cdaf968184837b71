"""Who is looking at a page. Every template knows, without each reader of the database having to pass it on."""

from contextvars import ContextVar
from dataclasses import dataclass

from fairhull.store.accounts import Role


@dataclass(frozen=True)
class Visitor:
    role: Role = Role.ANYONE
    name: str = ""
    """The author of what they change. Empty for one who reads without an account."""
    session: str | None = None
    """Its id, if they signed in."""
    could_sign_in: bool = False
    """Whether they read without an account, where others have one."""

    def may(self, role: str) -> bool:
        return self.role >= Role.named(role)


@dataclass(frozen=True)
class Frame:
    """What surrounds a page's content. The default is that of a report, which is the same for all."""

    visitor: Visitor = Visitor()
    page: str = ""
    """Its address without the query, such as "ships"."""
    confirmation: str | None = None
    notice: str | None = None
    is_demo: bool = False
    """Whether this is the demo fleet beside a real one."""
    offers_demo: bool = False
    awaits_set_up: bool = False


# asyncio gives each request a copy, and `to_thread` takes that along.
FRAME: ContextVar[Frame] = ContextVar("frame", default=Frame())  # noqa: B039
