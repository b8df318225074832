"""Starts Streamlit safely: on loopback unless people sign in, with no usage statistics and no tracebacks."""

import logging
import os
import socket
import sys
from contextlib import suppress
from pathlib import Path
from threading import Thread
from urllib.parse import urlsplit

import streamlit as st
from starlette.middleware import Middleware

from dashboards import session
from dashboards.gate import Gate, routes
from ingest.mqtt.broker import is_loopback
from pretreat.model.errors import Refused
from pretreat.site.admin import users
from pretreat.site.site import Site


def launch(site: Site, until_input_closes: bool = False) -> None:
    settings = site.settings.dashboard
    if not is_loopback(settings.listen) and not users.sign_in_required(site):
        raise Refused(
            f"The dashboard will not listen on {settings.listen} without sign-in. Run `pretreat users add` first."
        )
    with socket.socket() as probe:
        if (
            probe.connect_ex(
                (
                    settings.listen if is_loopback(settings.listen) and ":" not in settings.listen else "127.0.0.1",
                    settings.port,
                )
            )
            == 0
        ):
            raise Refused(f"The dashboard's port, {settings.port}, is in use. Set another `port` under [dashboard].")
    session.serve(site)
    Thread(target=_warm_up, args=(site, until_input_closes), daemon=True).start()
    config = {
        "server.address": settings.listen,
        "server.port": settings.port,
        "server.headless": True,
        # Behind a proxy that rewrites Host, Streamlit's own check must be told what the gate is.
        "server.corsAllowedOrigins": ["://".join(urlsplit(settings.address)[:2])],
        "server.fileWatcherType": "none",
        "server.maxUploadSize": 200,
        "browser.gatherUsageStats": False,
        "browser.serverAddress": "localhost",  # or Streamlit would look up this machine's public address
        "client.showErrorDetails": "none",
        "client.toolbarMode": "minimal",
        "logger.level": "warning",
        "logger.hideWelcomeMessage": True,
        "runner.fastReruns": False,  # or a second click would start a second run beside the first, and act again
        "runner.magicEnabled": False,
        "runner.postScriptGC": False,
        "theme.base": "light",
        "theme.primaryColor": "#1F6F8B",
        "theme.headingFontSizes": ["1.9rem", "1.4rem", "1.15rem"],
    }
    if settings.certificate and settings.key:
        config |= {
            "server.sslCertFile": str(site.path / settings.certificate),
            "server.sslKeyFile": str(site.path / settings.key),
        }
    print(f"The dashboard is at {settings.address}", file=sys.stderr)
    app = st.App(
        Path(__file__).with_name("app.py"),
        routes=routes(site),
        middleware=[Middleware(Gate, site=site)],
        on_script_error=_show_error,
    )
    app.run(config=config)


def _exit_with_parent() -> None:
    while os.read(sys.stdin.fileno(), 1):
        pass
    os._exit(0)


def _warm_up(site: Site, until_input_closes: bool) -> None:
    """So that the first visitor does not wait for these."""
    try:
        import pyarrow  # noqa: F401

        from dashboards.parts.tiles import slow_figures

        with suppress(Refused):
            slow_figures(site)
    finally:
        if until_input_closes:  # only now, as on Windows a blocked read of a pipe can hang the loading of a library
            _exit_with_parent()


def _show_error(error: Exception) -> bool:
    from dashboards.parts.text import escaped

    if isinstance(error, Refused):
        st.error(escaped(str(error)), icon=":material/block:")
    else:
        logging.getLogger("pretreat.dashboard").error("A page failed.", exc_info=error)
        st.error("This page could not be shown. The details are in the service's log.", icon=":material/error:")
    return True
