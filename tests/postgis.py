"""A real PostGIS of the tests' own, on localhost."""

import os
import shutil
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import pytest

PASSWORD = "s3/cr.et-horse"


class Server(NamedTuple):
    programs: Path
    port: int

    def sql(self, statement):
        command = [self.programs / "psql", "-XAtq", "-h", "127.0.0.1", "-p", str(self.port), "-U", "gis", "postgres"]
        return subprocess.check_output(
            [*command, "-c", statement], env=os.environ | {"PGPASSWORD": PASSWORD}, text=True
        ).splitlines()

    def table(self, name, host="127.0.0.1", schema="public", password=PASSWORD, geometry="(geom)"):
        """As QGIS's dialog spells it."""
        where = f'"{schema}"."{name}"' if schema else f'"{name}"'
        return (
            f"dbname='postgres' host={host} port={self.port} user='gis' password='{password}' table={where} {geometry}"
        )


@contextmanager
def running_server():
    found = shutil.which("initdb") or max(map(str, Path("/usr/lib/postgresql").glob("*/bin/initdb")), default=None)
    if found is None:
        pytest.skip("PostgreSQL is not installed; `make test` installs it")
    programs = Path(found).resolve().parent
    user = "postgres" if os.geteuid() == 0 else None  # the server refuses to run as root
    with tempfile.TemporaryDirectory() as folder, socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        server, data = Server(programs, probe.getsockname()[1]), Path(folder, "data")
        probe.close()
        Path(folder, "password").write_text(PASSWORD)
        if user:
            shutil.chown(folder, user)

        def call(program, *arguments):
            command = [programs / program, "-D", data, *arguments]
            subprocess.run(command, user=user, cwd=folder, check=True, stdout=subprocess.DEVNULL)

        call("initdb", "-U", "gis", "-A", "password", "--pwfile=password", "--no-sync", "-E", "UTF8", "--locale=C")
        options = f"-p {server.port} -h 127.0.0.1 -k {folder} -c fsync=off -c jit=off"
        call("pg_ctl", "-w", "-l", "log", "-o", options, "start")
        try:
            if not server.sql("SELECT 1 FROM pg_available_extensions WHERE name = 'postgis'"):
                pytest.skip("PostGIS is not installed; `make test` installs it")
            server.sql("CREATE EXTENSION postgis")
            yield server
        finally:
            call("pg_ctl", "-w", "-m", "immediate", "stop")
