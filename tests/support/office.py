"""The page as people with accounts use it: over plain HTTP, or in a browser."""

from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field
from functools import cache
from html.parser import HTMLParser
from urllib.parse import urljoin, urlsplit

import requests
from argon2 import PasswordHasher

from fairhull.operations.background import Background
from fairhull.settings import Settings
from fairhull.store import accounts
from fairhull.store.accounts import Role
from fairhull.store.database import open_database
from fairhull.web.server import Server
from tests.support.services import free_port, fresh_database

PASSWORD = "a long way to port"
ROLES = {"viewer": Role.VIEWER, "editor": Role.EDITOR, "office": Role.EDITOR, "admin": Role.ADMIN}
CHEAP_HASHER = PasswordHasher(time_cost=1, memory_cost=8, parallelism=1)
AURORA = {"id": "aurora", "name": "Aurora", "type": "tanker", "lpp_m": 174, "beam_m": 32.2, "design_draught_m": 11}
AURORA |= {"service_speed_kn": 14.5, "block_coefficient": 0.8}


@contextmanager
def own_database(timescale_server):
    with fresh_database(timescale_server) as url, open_database(Settings(database=url)) as database:
        yield database


@contextmanager
def open_office(database, *, background=False, sail_demo=None, **settings):
    """Serves a database, with the accounts in ROLES. Without `background`, results are left outdated."""
    with database.transaction() as connection:
        for name in ROLES.keys() - accounts.read(connection).keys():
            accounts.add(connection, name, ROLES[name], _password_hash())
    with ExitStack() as stack:
        server = stack.enter_context(closing(Server("127.0.0.1", free_port(), Settings(**settings))))
        working = stack.enter_context(Background(database, 0)) if background else None
        stack.enter_context(server.showing(database, background=working, sail_demo=sail_demo))
        yield OpenOffice(server.url, database, server)


@cache
def _password_hash():
    return CHEAP_HASHER.hash(PASSWORD)


@dataclass
class OpenOffice:
    url: str
    database: object
    server: Server

    @property
    def cookie(self):
        return f"fairhull-{urlsplit(self.url).port}"

    def client(self, name="editor"):
        client = Client(self.url)
        client.http.cookies.set(self.cookie, self._session(name), domain="127.0.0.1")
        return client

    def sign_in(self, tab, name="editor"):
        """For a Playwright page."""
        tab.context.add_cookies([{"name": self.cookie, "value": self._session(name), "url": self.url}])
        return tab

    def _session(self, name):
        return self.database.run(lambda connection: accounts.start_session(connection, name, "A test"))


class Client:
    """Keeps cookies and follows redirects, as a browser does."""

    def __init__(self, url):
        self.url, self.http = url, requests.Session()
        self.http.trust_env = False
        self.http.headers["Accept"] = "text/html"

    def get(self, page="", **query):
        return Page(self, self.http.get(urljoin(self.url, page), params=query, timeout=120))

    def post(self, page, fields=None, files=None, headers=None):
        """`files` is {field: (name, bytes)}, or a list of such pairs."""
        answer = self.http.post(urljoin(self.url, page), fields, files=files, headers=headers, timeout=120)
        return Page(self, answer)


@dataclass
class PageForm:
    action: str
    values: dict = field(default_factory=dict)
    names: set = field(default_factory=set)
    buttons: dict = field(default_factory=dict)


class Page(HTMLParser):
    """What a reader sees: `status`, `address`, `text`, `links`, `confirmation`, `errors` by field, and `values`."""

    def __init__(self, client, response):
        super().__init__()
        self.client, self.response, self.status, self.html = client, response, response.status_code, response.text
        self.address = response.url.removeprefix(client.url)
        self.forms, self.links, self.errors, self.confirmation, self.tags = [], {}, {}, "", []
        self._open, self._words, self._form = [], [], None
        if "html" in response.headers.get("Content-Type", ""):
            self.feed(self.html)
        self.text = _spaced(self._words)

    @property
    def values(self):
        return {name: value for form in self.forms for name, value in form.values.items()}

    def follow(self, label):
        return self.client.get(urljoin(self.response.url, self.links[label]))

    def submit(self, button, fields=None, files=None):
        """Presses the first button with this label. Other fields keep what they show; None unticks a box."""
        found = [form for form in self.forms if button in form.buttons]
        assert found, f"no button {button!r} in: {self.text}"
        form = found[0]
        assert {*(fields or {}), *dict(files or {})} <= form.names, f"the form has only {form.names}"
        sent = form.values | form.buttons[button] | (fields or {})
        return self.client.post(urljoin(self.response.url, form.action), sent, files)

    def handle_starttag(self, tag, attributes):
        given = dict(attributes)
        self.tags.append((tag, given))
        if tag == "form":
            self._form = PageForm(given.get("action") or "")
            self.forms.append(self._form)
        elif self._form and (name := given.get("name")) and "disabled" not in given:
            self._form.names.add(name)
            kind = given.get("type")
            if tag == "input" and kind != "file" and (kind not in ("checkbox", "radio") or "checked" in given):
                self._form.values[name] = given.get("value", "on" if kind == "checkbox" else "")
        if tag not in ("input", "meta", "link", "br", "hr", "img"):
            self._open.append((tag, given, len(self._words)))

    def handle_data(self, data):
        if not self._open or self._open[-1][0] not in ("script", "style"):
            self._words.append(data)

    def handle_endtag(self, tag):
        if not any(each[0] == tag for each in self._open):
            return
        while (opened := self._open.pop())[0] != tag:
            pass
        given, inside = opened[1], self._words[opened[2] :]
        if tag == "a" and "href" in given:
            self.links.setdefault(_spaced(inside), given["href"])
        elif given.get("id") == "confirmation":
            self.confirmation = _spaced(inside)
        elif given.get("id", "").endswith("-error"):
            self.errors[given["id"].removesuffix("-error")] = _spaced(inside)
        elif tag == "form":
            self._form = None
        elif self._form and tag == "button":
            self._form.buttons[_spaced(inside)] = {given["name"]: given.get("value", "")} if "name" in given else {}
        elif self._form and tag == "textarea":
            self._form.values[given["name"]] = "".join(inside).removeprefix("\n")
        elif self._form and tag == "option":
            name = next((each[1].get("name") for each in reversed(self._open) if each[0] == "select"), None)
            if name and ("selected" in given or name not in self._form.values):
                self._form.values[name] = given.get("value", _spaced(inside))
        if tag not in ("a", "b", "span", "code", "i"):
            self._words.append(" ")


def _spaced(words):
    return " ".join("".join(words).split())
