"""The due list as iCalendar."""

import hashlib

from icalendar import Calendar, Event, Timezone

from pretreat.model.localtime import EPOCH
from pretreat.rules.due import DueItem
from pretreat.site.site import Site


def due_calendar(site: Site, items: list[DueItem]) -> bytes:
    """An item keeps its id, so importing the file again updates events and does not double them."""
    calendar = Calendar()
    roster = site.roster()
    calendar.add("prodid", "-//pretreat//due list//EN")
    calendar.add("version", "2.0")
    if not items:  # RFC 5545 allows no calendar without a component
        calendar.add_component(Timezone.from_tzid("UTC"))
    for item in items:
        event = Event()
        day = site.calendar.day(item.due)
        all_day = item.due == site.calendar.end_of(day) - 1
        event.add("uid", f"{hashlib.sha256(item.key.encode()).hexdigest()[:32]}@pretreat")
        event.add("dtstamp", site.calendar.local(site.clock()).astimezone(EPOCH.tzinfo))
        event.add("dtstart", day if all_day else site.calendar.local(item.due).astimezone(EPOCH.tzinfo))
        event.add("summary", f"{roster[item.account].name}: {item.title}")
        event.add("description", f"Owed by the {item.clock.owed_by} ({item.citation}).")
        calendar.add_component(event)
    return bytes(calendar.to_ical())
