"""A site's `pretreat.toml`."""

from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from pretreat.model.schema import Day, EmailAddress, Strict, Text, ZoneName, read_toml, validated

Port = Annotated[int, Field(ge=0, le=65535)]
Hours = Annotated[int, Field(ge=1)]


class RuleSettings(Strict):
    """Choices that the tariffs leave open."""

    non_detects: Literal["zero", "half", "full"] = "zero"
    thirty_day_average: Literal["calendar", "rolling"] = "calendar"
    four_day_average: Literal["sets", "sliding"] = "sets"
    cyanide_grabs: Literal["warning", "violation"] = "warning"
    episode_gap_minutes: Annotated[int, Field(ge=0, le=1440)] = 60
    coverage_percent: Annotated[Decimal, Field(gt=0, le=100)] = Decimal(90)
    unlikely_day_multiple: Annotated[Decimal, Field(gt=1)] = Decimal(10)
    inputs_differ_percent: Annotated[Decimal, Field(gt=0)] = Decimal(10)
    snc_every: Literal["quarter", "half-year"] = "quarter"
    snc_report_days: Literal[45, 30] = 45

    @cached_property
    def non_detect_share(self) -> Fraction:
        return {"zero": Fraction(0), "half": Fraction(1, 2), "full": Fraction(1)}[self.non_detects]

    @property
    def non_detect_words(self) -> str:
        return {"zero": "zero", "half": "half of its limit of detection", "full": "its limit of detection"}[
            self.non_detects
        ]

    @cached_property
    def coverage(self) -> Fraction:
        return Fraction(self.coverage_percent) / 100


class WarningSettings(Strict):
    frozen_hours: Hours = 6
    report_due_days: Annotated[int, Field(ge=0)] = 5
    permit_expiry_days: Annotated[int, Field(ge=0)] = 90


class BillingSettings(Strict):
    record_payments: bool = False
    due_days: Annotated[int, Field(ge=0, le=365)] = 17
    unusual_percent: Decimal = Decimal(50)
    # Printed on statements. By default they ask for a check, sent to the utility's address.
    how_to_pay: str = ""
    # For the billing system's file: its header for each of our fields, and its code for each of ours.
    columns: dict[str, str] = Field(default_factory=dict)
    codes: dict[str, str] = Field(default_factory=dict)


class TopicMap(Strict):
    """Where to find a reading in a gateway's own messages. Keys are paths such as `data.0.ph`."""

    topic: Text
    # `+` is the point that the topic names at its first `+`.
    point: Text = "+"
    parameter: Text
    unit: str | None = None
    value_key: str | None = None
    timestamp_key: str | None = None
    # For Sparkplug B topics: the metric's name.
    metric: str | None = None


class MqttSettings(Strict):
    listen: str = "127.0.0.1"
    port: Port = 1883
    certificate: Path | None = None
    key: Path | None = None
    ca_certificate: Path | None = None
    # That the broker has them, so that several workers need not try one first.
    shared_subscriptions: bool = False
    # The service's id as a Sparkplug primary host.
    primary_host: Annotated[str, Field(pattern=r"^[\w-]+$")] | None = None
    map: tuple[TopicMap, ...] = ()


class ServiceSettings(Strict):
    listen: str = "127.0.0.1"
    port: Port = 9108
    digest_hour: Annotated[int, Field(ge=0, le=23)] = 7
    backup_hours: Annotated[int, Field(ge=0)] = 24
    backups_kept: Hours = 14


class MailSettings(Strict):
    """The server that alerts, receipts and letters go out through."""

    host: Annotated[str, Field(pattern=r"^[\w.-]+$")]
    port: Port = 587
    security: Literal["starttls", "ssl", "none"] = "starttls"
    user: str = ""
    password: str = Field("", repr=False)
    sender: EmailAddress


class OidcSettings(Strict):
    issuer: Text
    client_id: Text
    client_secret: str = Field(repr=False)


class DashboardSettings(Strict):
    listen: str = "127.0.0.1"
    port: Port = 8501
    url: str | None = None
    oidc: OidcSettings | None = None
    session_hours: Hours = 12
    certificate: Path | None = None
    key: Path | None = None

    @property
    def address(self) -> str:
        return (self.url or f"{'https' if self.certificate else 'http'}://localhost:{self.port}").rstrip("/")


class Settings(Strict):
    timezone: ZoneName
    name: Text = "Sewer utility"
    address: str = ""
    # With its own, no shipped utility's rules apply unless an account names one of that utility's packs.
    ordinance: Literal["shipped", "own"] = "shipped"
    # What a signatory certifies. With none, an example is used, and staff are told so.
    certification: str = ""
    local_limits_evaluated: Day | None = None
    holidays: Annotated[str, Field(pattern=r"^[A-Z]{2}(-\w+)?$")] = "US"
    extra_holidays: tuple[Day, ...] = ()
    database_url: str | None = Field(None, repr=False)
    mqtt_url: str | None = Field(None, repr=False)
    alert_urls: tuple[str, ...] = Field((), repr=False)
    rules: RuleSettings = Field(default_factory=RuleSettings)
    warnings: WarningSettings = Field(default_factory=WarningSettings)
    billing: BillingSettings = Field(default_factory=BillingSettings)
    mail: MailSettings | None = None
    mqtt: MqttSettings = Field(default_factory=MqttSettings)
    service: ServiceSettings = Field(default_factory=ServiceSettings)
    dashboard: DashboardSettings = Field(default_factory=DashboardSettings)


def load_settings(path: Path, environment: Mapping[str, str]) -> Settings:
    """`PRETREAT_MQTT_URL` overrides `mqtt_url`, and `PRETREAT_DASHBOARD__PORT` overrides `port` under `[dashboard]`."""
    data = read_toml(path)
    for variable, text in environment.items():
        *tables, name = keys = variable.removeprefix("PRETREAT_").lower().split("__")
        if text and variable.startswith("PRETREAT_") and keys[0] in Settings.model_fields:
            place = data
            for table in tables:
                place = place.setdefault(table, {})
            place[name] = text.split() if name in ("alert_urls", "extra_holidays") else text
    return validated(Settings, data, str(path))
