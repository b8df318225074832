"""Simulated meters. A reading depends only on its point and time, so history and live readings join up."""

import json
import zlib
from collections.abc import Iterator
from datetime import date
from threading import Event

import numpy as np

from ingest.demo.cast import BOTTLER, BREWERY, CAST, PAPER, WET_TOWN, Discharger
from ingest.mqtt.connection import Address
from pretreat.model.localtime import DAY, HOUR, MINUTE, SECOND, Calendar, Instant, Month, wall_clock
from pretreat.model.readings import Floats, Ints

SEED = 16
EVERY_SECONDS = 5
ACID_AFTER = 15 * SECOND
ACID_FOR = 4 * MINUTE


def _wobble(name: str, at: Ints) -> Floats:
    """Between -1 and 1: a few slow waves, and a little jitter."""
    phases = np.random.default_rng([SEED, zlib.crc32(name.encode())]).uniform(0, 2 * np.pi, 4)
    periods = np.array([9.3 * DAY, 2.1 * DAY, 3.7 * HOUR, 47 * SECOND])
    found: Floats = np.sin(2 * np.pi * at[:, None] / periods + phases) @ np.array([0.35, 0.3, 0.25, 0.1])
    return found


class Meters:
    def __init__(self, calendar: Calendar, today: date) -> None:
        self.calendar = calendar
        month = Month.of(today)
        last = month.plus(-1).first
        earlier = month.plus(-7).first
        self.storms = [last.replace(day=day) for day in (6, 7, 8, 17, 18, 19)] + [
            earlier.replace(day=day) for day in (11, 12)
        ]
        self.storms += [today.replace(day=day) for day in (2, 3, 9, 10) if day < today.day]
        self.swapped = calendar.midnight(last.replace(day=14)) + 10 * HOUR
        self.slug = calendar.midnight(month.plus(-3).first.replace(day=9)) + 13 * HOUR
        self.epoch = calendar.midnight(month.plus(-30).first)

    def flow(self, each: Discharger, point: str, at: Ints) -> Floats:
        daytime = np.sin(2 * np.pi * (at - self.epoch - 7 * HOUR) / DAY)
        gpm = each.points[point] * (1 + (0.25 if each.is_community else 0.45) * daytime + 0.2 * _wobble(point, at))
        for day in self.storms if each.is_community else ():
            start, end = self.calendar.span(day, day)
            gpm = np.where((at >= start) & (at < end), gpm * (2.15 if each is WET_TOWN else 1.25), gpm)
        if each is PAPER:
            gpm = np.where((at >= self.slug) & (at <= self.slug + HOUR), 810, gpm)
        return np.round(gpm, 1)

    def readings(self, at: Ints) -> Iterator[tuple[str, str, str, Floats]]:
        """Each meter's point, parameter, unit and values."""
        for each in CAST:
            for point, gpm in each.points.items():
                if each.meter == "flow":
                    yield point, "flow", "gpm", self.flow(each, point, at)
                elif each is BOTTLER:
                    since = at - np.where(at < self.swapped, self.epoch, self.swapped)
                    waves = 0.3 * DAY / (2 * np.pi) * (1 - np.cos(2 * np.pi * since / DAY))
                    yield point, "totalizer", "gal", np.round(gpm * (since + waves) / MINUTE)
                if each.ph_probe:
                    yield point, "ph", "SU", np.round(7.2 + 0.9 * _wobble(f"{point} pH", at), 2)

    def publish(self, address: Address, stop: Event) -> None:
        """Soon after the start, the brewery lets an acid rinse go."""
        client = address.client()
        started = wall_clock()
        client.connect_async(address.host, address.port)
        client.loop_start()
        while True:
            now: Instant = wall_clock() // SECOND * SECOND
            for point, parameter, unit, values in self.readings(np.array([now])):
                acid = (point, parameter) == (
                    BREWERY.point,
                    "ph",
                ) and ACID_AFTER <= now - started < ACID_AFTER + ACID_FOR
                payload = {"timestamp": now, "value": round(values[0] - 3.6 * acid, 2), "unit": unit}
                payload["sample_type"] = "continuous"
                client.publish(f"pretreat/{point}/{parameter}", json.dumps(payload), qos=1)
            if stop.wait(EVERY_SECONDS):
                break
        client.disconnect()
        client.loop_stop()
