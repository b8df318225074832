"""The system's PostgreSQL server, on a socket in a temporary folder."""

import itertools
import os
import shutil
import subprocess
import tempfile
from pathlib import Path
from urllib.parse import urlsplit

import psycopg

from tests.rig import system_program

# It will not run as root.
OWNER = "postgres" if os.name == "posix" and os.geteuid() == 0 else None


class Postgres:
    """Unless it is `durable`, it does not wait for the disk."""

    def __init__(self, durable=False):
        self._programs = Path(system_program("initdb", package="postgresql")).resolve().parent
        self._folder = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        self._numbers = itertools.count()
        self.path = Path(self._folder.name)
        if OWNER:
            shutil.chown(self.path, OWNER)
        self._run("initdb", "--username=postgres", "--auth=trust", "--encoding=UTF8", "--locale=C", "--no-sync")
        with (self.path / "data" / "postgresql.conf").open("a") as settings:
            settings.write(f"listen_addresses = ''\nunix_socket_directories = '{self.path}'\nfsync = {durable}\n")
        self.url = f"postgresql://postgres@/postgres?host={self.path}"
        self.start()

    def _run(self, program, *words):
        command = [self._programs / program, "--pgdata", self.path / "data", *words]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL, user=OWNER, cwd=self.path)

    def start(self):
        self._run("pg_ctl", "--log", self.path / "log", "start")

    def stop(self):
        self._run("pg_ctl", "--mode=fast", "stop")

    def new_database(self, like=None):
        name = f"site_{next(self._numbers)}"
        with psycopg.connect(self.url, autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name} TEMPLATE {urlsplit(like).path[1:] if like else 'template1'}")
        return self.url.replace("/postgres?", f"/{name}?")

    def remove(self):
        if (self.path / "data" / "postmaster.pid").exists():
            self.stop()
        self._folder.cleanup()
