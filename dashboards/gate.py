"""Sign-in and downloads, in front of Streamlit."""

import mimetypes
import secrets
from html import escape
from urllib.parse import quote, unquote, urlsplit

from starlette.concurrency import run_in_threadpool
from starlette.requests import HTTPConnection, Request
from starlette.responses import HTMLResponse, PlainTextResponse, RedirectResponse, Response
from starlette.routing import BaseRoute, Route
from starlette.types import ASGIApp, Receive, Scope, Send

from dashboards import oidc
from dashboards.session import server
from ingest.mqtt.broker import is_loopback
from pretreat.model.errors import Forbidden, Refused
from pretreat.site.admin import users
from pretreat.site.site import Site

_OPEN = ("/sign-in", "/static/", "/favicon", "/_stcore/health")
_STYLE = """
body { font: 16px system-ui, sans-serif; background: #EAF1F3; color: #1b2a30; margin: 0 }
main { max-width: 22rem; margin: 12vh auto; padding: 2rem; background: white; border-radius: .6rem }
h1 { font-size: 1.3rem; color: #1F4E5F; margin-top: 0 } [role=alert] { color: #B3261E }
input, button { display: block; width: 100%; box-sizing: border-box; font: inherit; padding: .6rem;
    margin: .3rem 0 1rem }
input { border: 1px solid #8a999f; border-radius: .3rem }
button { background: #1F6F8B; color: white; border: 0; border-radius: .3rem; cursor: pointer }
"""


class Gate:
    """Lets nothing through, pages and web sockets alike, unless it is from our own origin and signed in."""

    def __init__(self, app: ASGIApp, site: Site) -> None:
        self.app = app
        self.site = site

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        refusal = await run_in_threadpool(self._refusal, HTTPConnection(scope)) if scope["type"] != "lifespan" else None
        if refusal is None:
            await self.app(scope, receive, send)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close", "code": 1008})
        else:
            await refusal(scope, receive, send)

    def _refusal(self, request: HTTPConnection) -> Response | None:
        url = request.url
        origin = request.headers.get("origin")
        ours = url.netloc, urlsplit(self.site.settings.dashboard.address).netloc
        if origin and urlsplit(origin).netloc not in ours:
            return PlainTextResponse("This request came from another site.", 403)
        if url.path.startswith(_OPEN):
            return None
        try:
            # With no sign-in, a name other than this machine's could be another site's, rebound to our address.
            proxied = "x-forwarded-for" in request.headers or "forwarded" in request.headers
            if not users.sign_in_required(self.site) and (proxied or not is_loopback(url.hostname or "")):
                return PlainTextResponse(
                    "Without sign-in, the dashboard answers only on this machine. Add a user first.", 403
                )
            if server().visitor(request.cookies):
                return None
        except Refused:
            return PlainTextResponse("The database cannot be reached. Try again in a moment.", 503)
        if url.path.startswith(("/_stcore/", "/media/", "/download/")):
            return PlainTextResponse("Sign in first.", 401)
        return RedirectResponse(f"/sign-in?next={quote(url.path + (f'?{url.query}' if url.query else ''))}", 303)


def _page(site: Site, body: str, problem: str = "", status: int = 200) -> HTMLResponse:
    alert = f'<p role="alert">{escape(problem)}</p>' if problem else ""
    return HTMLResponse(
        '<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">'
        f"<title>Sign in</title><style>{_STYLE}</style><main><h1>{escape(site.settings.name)}</h1>"
        f"{alert}{body}</main></html>",
        status,
        {"X-Frame-Options": "DENY", "Cache-Control": "no-store"},
    )


def _password(label: str, name: str, kind: str) -> str:
    return f'<label>{label}<input name="{name}" type="password" autocomplete="{kind}-password" required></label>'


def _local(target: str) -> str:
    """Only a path of ours, so that a link cannot send somebody elsewhere once they have signed in."""
    return (
        target
        if target.startswith("/") and not target.startswith("//") and target.isprintable() and "\\" not in target
        else "/"
    )


def _with_cookie(site: Site, response: Response, name: str, value: str, seconds: int) -> Response:
    secure = site.settings.dashboard.address.startswith("https")
    response.set_cookie(name, value, max_age=seconds, httponly=True, samesite="lax", secure=secure)
    return response


def routes(site: Site) -> list[BaseRoute]:
    def with_token(response: Response, token: str) -> Response:
        return _with_cookie(site, response, server().cookie, token, site.settings.dashboard.session_hours * 3600)

    def signed_in(token: str, target: str) -> Response:
        return with_token(RedirectResponse(_local(target), 303), token)

    async def sign_in(request: Request) -> Response:
        target = request.query_params.get("next", "/")
        name = ""
        problem = ""
        if site.settings.dashboard.oidc:
            return _page(
                site,
                (
                    f'<form action="/sign-in/oidc"><input type="hidden" name="next" value="{escape(target)}"><button>'
                    "Sign in</button></form>"
                ),
            )
        if request.method == "POST":
            form = await request.form(max_files=0, max_fields=5)
            name = str(form.get("name", ""))
            try:
                return signed_in(
                    await run_in_threadpool(users.sign_in, site, name, str(form.get("password", ""))), target
                )
            except Refused as refusal:
                problem = str(refusal)
        fields = (
            f'<form method="post"><label>Name<input name="name" value="{escape(name)}" autocomplete="username" '
            "required autofocus></label>"
            f"{_password('Password', 'password', 'current')}<button>Sign in</button></form>"
        )
        return _page(site, fields, problem, 401 if problem else 200)

    async def change_password(request: Request) -> Response:
        problem = ""
        if request.method == "POST" and (visitor := await run_in_threadpool(server().visitor, request.cookies)):
            form = await request.form(max_files=0, max_fields=5)
            present, new, again = (str(form.get(name, "")) for name in ("present", "new", "again"))
            try:
                if new != again:
                    raise Refused("The two new passwords differ.")
                token = await run_in_threadpool(users.change_own_password, visitor, present, new)
                return with_token(_page(site, '<p>Your password is changed.</p><a href="/">Go on</a>'), token)
            except Refused as refusal:
                problem = str(refusal)
        fields = (
            f'<form method="post">{_password("Present password", "present", "current")}'
            f"{_password('New password', 'new', 'new')}{_password('The same again', 'again', 'new')}"
            '<button>Change it</button></form><a href="/">Back</a>'
        )
        return _page(site, fields, problem, 400 if problem else 200)

    def through_provider(request: Request) -> Response:
        """Both legs: to the provider, and back from it with a code."""
        name = f"{server().cookie}-attempt"
        query = request.query_params
        try:
            if "state" not in query:
                state = secrets.token_urlsafe(32)
                attempt = f"{state}.{quote(query.get('next', '/'), safe='')}"
                return _with_cookie(
                    site, RedirectResponse(oidc.authorization_url(site, state), 303), name, attempt, 600
                )
            state, _, target = request.cookies.get(name, "").partition(".")
            if not state or not secrets.compare_digest(state.encode(), query["state"].encode()):
                raise Refused("That sign-in was not begun in this browser, or took too long.")
            return signed_in(users.admit(site, oidc.email_of(site, query.get("code", ""), state)), unquote(target))
        except Refused as refusal:
            return _page(site, '<a href="/sign-in">Try again</a>', str(refusal), 403)

    def sign_out(request: Request) -> Response:
        users.sign_out(site, request.cookies.get(server().cookie, ""))
        return _with_cookie(site, RedirectResponse("/sign-in", 303), server().cookie, "", 0)

    def download(request: Request) -> Response:
        visitor = server().visitor(request.cookies)
        offered = server().offered(request.path_params["token"])
        if not visitor or not offered or offered.user != visitor.actor:
            return PlainTextResponse("This link is not yours, or has expired. Open the page again.", 403)
        try:
            data = offered.make(visitor)
        except Refused as refusal:
            return PlainTextResponse(str(refusal), 403 if isinstance(refusal, Forbidden) else 409)
        headers = {
            "Content-Disposition": f"attachment; filename*=UTF-8''{quote(offered.name, safe='')}",
            "X-Content-Type-Options": "nosniff",
            "Cache-Control": "no-store",
        }
        return Response(
            data, headers=headers, media_type=mimetypes.guess_type(offered.name)[0] or "application/octet-stream"
        )

    return [
        Route("/sign-in", sign_in, methods=["GET", "POST"]),
        Route("/sign-in/oidc", through_provider),
        Route("/password", change_password, methods=["GET", "POST"]),
        Route("/sign-out", sign_out),
        Route("/download/{token}", download),
    ]
