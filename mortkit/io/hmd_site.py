"""Logging in to mortality.org, and downloading from it."""

import getpass
import html
import os
import re
import sys
from functools import cached_property
from typing import Any

from mortkit.errors import DataError
from mortkit.io.download import fetch, new_session
from mortkit.io.files import is_web_page

_TOKEN = "__RequestVerificationToken"


class Site:
    """Logs in when the first file is needed. It keeps the session's cookie, and no password."""

    def __init__(self) -> None:
        self._address = os.environ.get("MORTKIT_HMD_URL", "https://www.mortality.org").rstrip("/")

    def download(self, code: str, item: str) -> bytes:
        url = f"{self._address}/File/GetDocument/hmd.v6/{code}/STATS/{item}.txt"
        reply = fetch(self._session, url, f"{code} {item}")
        is_page = is_web_page(reply.content)
        if reply.status in (401, 403) or (
            is_page and re.search(rb"""type=["']?password""", reply.content, re.I)
        ):
            raise DataError(
                "The Human Mortality Database refused the login. Check your e-mail address and "
                "password. Accounts made before mid-2022 must be registered anew at mortality.org."
            )
        if reply.status != 200 or is_page:
            raise DataError(
                f"The Human Mortality Database has no {item} for {code!r} (status {reply.status}), "
                "so the country may be unknown. Check its code at mortality.org: some are longer "
                "than three letters, such as FRATNP, DEUTNP and GBR_NP."
            )
        return reply.content

    @cached_property
    def _session(self) -> Any:
        form = _credentials()
        session, url = new_session(), f"{self._address}/Account/Login"
        page = fetch(session, url, "the login page").content.decode("utf-8", "replace")
        field = re.search(rf"<input[^>]*{_TOKEN}[^>]*>", page)
        token = field and re.search(r"""value=["']([^"']*)""", field[0])
        if not token:
            raise DataError(
                "The Human Mortality Database's login page is not as expected. Download the files "
                "in a browser, and pass their folder as folder=."
            )
        # A refusal also has status 200, so it shows only when a file is asked for.
        fetch(session, url, "the login", form | {_TOKEN: html.unescape(token[1])})
        return session


class _Form(dict[str, str]):
    """Keeps the password out of tracebacks that show local variables."""

    def __repr__(self) -> str:
        return "<login form>"

    def __or__(self, other: Any) -> Any:
        return _Form({**self, **other})


def _credentials() -> _Form:
    form = _Form()
    can_ask = "ipykernel" in sys.modules or (sys.stdin is not None and sys.stdin.isatty())
    for field, variable in {"Email": "HMD_USERNAME", "Password": "HMD_PASSWORD"}.items():
        form[field] = os.environ.get(variable, "")
        if not form[field] and can_ask:
            try:
                form[field] = getpass.getpass(f"{field} for mortality.org (not shown): ")
            except (EOFError, NotImplementedError):  # a notebook that is run without a person
                can_ask = False
    if not all(form.values()):
        raise DataError(
            "These files are not on this computer, and downloading them needs a free account at "
            "mortality.org. Set the environment variables HMD_USERNAME and HMD_PASSWORD, or point "
            "folder= or MORTKIT_HMD at files that you have downloaded."
        )
    return form
