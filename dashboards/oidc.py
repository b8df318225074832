"""OpenID Connect's authorization-code flow. The provider says who somebody is; their role is ours to say."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from hashlib import sha256
from typing import Any

from pretreat.model.errors import Refused
from pretreat.site.site import Site

log = logging.getLogger("pretreat.dashboard")


@contextmanager
def _provider(site: Site) -> Iterator[tuple[Any, dict[str, Any]]]:
    """A client, and what the provider says of itself."""
    if not (settings := site.settings.dashboard.oidc):
        raise Refused("This site does not use OIDC.")
    try:
        from authlib.common.errors import AuthlibBaseError
        from authlib.integrations.requests_client import OAuth2Session
        from joserfc.errors import JoseError
    except ImportError:
        raise Refused('OIDC needs its library. In the project folder, run: pip install ".[oidc]"') from None
    back = f"{site.settings.dashboard.address}/sign-in/oidc"
    options = {"scope": "openid email", "redirect_uri": back, "code_challenge_method": "S256", "default_timeout": 15}
    try:
        with OAuth2Session(settings.client_id, settings.client_secret, **options) as client:
            yield (
                client,
                client.get(
                    f"{settings.issuer.rstrip('/')}/.well-known/openid-configuration", withhold_token=True
                ).json(),
            )
    except (OSError, ValueError, KeyError, AuthlibBaseError, JoseError) as error:
        log.warning("Signing in through %s failed: %r", settings.issuer, error)
        raise Refused(
            f"Signing in through {settings.issuer} failed. Tell your administrator, whose log says why."
        ) from error


def _derived(site: Site, state: str, purpose: str) -> str:
    """Known only to us, since it takes the client's secret, and tied to this one attempt."""
    settings = site.settings.dashboard.oidc
    return sha256(f"{purpose} {state} {settings.client_secret if settings else ''}".encode()).hexdigest()


def authorization_url(site: Site, state: str) -> str:
    with _provider(site) as (client, provider):
        verifier = _derived(site, state, "verifier")
        nonce = _derived(site, state, "nonce")
        return str(client.create_authorization_url(provider["authorization_endpoint"], state, verifier, nonce=nonce)[0])


def email_of(site: Site, code: str, state: str) -> str:
    with _provider(site) as (client, provider):
        from joserfc import jwt
        from joserfc.jwk import KeySet

        tokens = client.fetch_token(
            provider["token_endpoint"], code=code, code_verifier=_derived(site, state, "verifier")
        )
        keys = KeySet.import_key_set(client.get(provider["jwks_uri"], withhold_token=True).json())
        claims = jwt.decode(tokens["id_token"], keys, algorithms=["RS256", "ES256"]).claims
        expected = {"iss": provider["issuer"], "aud": client.client_id, "nonce": _derived(site, state, "nonce")}
        rules: dict[str, Any] = {name: {"essential": True, "value": value} for name, value in expected.items()}
        jwt.JWTClaimsRegistry(leeway=60, exp={"essential": True}, **rules).validate(claims)
        if not claims.get("email") and "userinfo_endpoint" in provider:
            info = client.get(provider["userinfo_endpoint"]).json()
            claims = info if info.get("sub") == claims["sub"] else {}
    # Entra ID says nothing of verification, unless it is asked for `xms_edov`.
    unverified = any(
        str(claims.get(name, True)).lower() not in ("true", "1") for name in ("email_verified", "xms_edov")
    )
    if not claims.get("email") or unverified:
        log.warning("A sign-in was refused: the provider gave %s address.", "an unverified" if unverified else "no")
        raise Refused("The provider gave no verified e-mail address for you.")
    return str(claims["email"])
