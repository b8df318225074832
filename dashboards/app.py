"""The script that Streamlit runs for every page: who is here, and where they can go."""

from collections import defaultdict

import streamlit as st

from dashboards.parts import web
from dashboards.parts.navigation import PAGES, current_site
from pretreat.site.admin import users

# Our own, since Streamlit's icons for a tab are fetched from the internet.
DROP = (
    '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 16 16">'
    '<path fill="#1F6F8B" d="M8 1Q3 7 3 10a5 5 0 0 0 10 0Q13 7 8 1"/></svg>'
)

st.set_page_config("pretreat", DROP, layout="wide", initial_sidebar_state="auto")
st.html(web.stylesheet())
site = current_site()
is_customer = site.actor.role == "customer"
# Every page is routed for everyone. Hiding one is a courtesy; the use cases do the refusing.
groups: dict[str, list[st.Page]] = defaultdict(list)
for name, (group, title, icon) in PAGES.items():
    groups["" if is_customer else group].append(
        st.Page(
            f"views/{name}.py",
            title=title,
            icon=f":material/{icon}:",
            url_path=name,
            default=name == "today",
            visibility="hidden" if is_customer and name != "portal" else "visible",
        )
    )
page = st.navigation(groups, expanded=True)
st.set_page_config(f"{page.title} · pretreat")
if is_customer and not page.url_path:
    st.switch_page("views/portal.py")
with st.sidebar:
    st.text(site.settings.name)
    if users.sign_in_required(site):
        st.text(f"{site.actor.name}, {site.actor.role}")
        own_password = "" if site.settings.dashboard.oidc else '<a href="/password">Change password</a><br>'
        st.html(f'{own_password}<a href="/sign-out">Sign out</a>')
web.mount("unsaved", "unsaved")
page.run()
