"""The Compose file and the Dockerfile, as far as they can be checked without a Docker engine."""

import re
import subprocess
import sys
from pathlib import Path

import yaml

from stackmst.worker.embedded import server_binaries
from support.cluster import STACKMST, Cluster
from support.servers import Valkey, free_port

ROOT = Path(__file__).parents[2]
TOOLS = Path(sys.executable).parent
SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]


def passes(*command):
    ended = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stdout + ended.stderr


def interpolate(text, **variables):
    def value(match):
        return variables[match[1]] if match[2] == "?" else match[3]

    return re.sub(r"\$\{(\w+):([?-])(.*?)}", value, text).replace("$$", "$")


def at_port(words, port):
    return [word.replace(":9750", f":{port}") for word in words]


def test_the_compose_file_fits_the_schema():
    passes(
        TOOLS / "check-jsonschema", "--builtin-schema", "vendor.compose-spec", "docker-compose.yml"
    )


def test_the_dockerfile_passes_the_linter():
    passes(TOOLS / "hadolint", "Dockerfile")


def test_no_root_no_stored_password_and_only_loopback():
    assert re.findall(r"^USER (.*)", (ROOT / "Dockerfile").read_text(), re.MULTILINE) == ["1000"]
    for service in SERVICES.values():
        assert "build" in service or service["user"] != "root"
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", ()))
        for name, value in service["environment"].items():
            if re.search("PASSWORD|AUTH|URL", name):
                assert "_PASSWORD:?" in value


def test_the_same_commands_and_settings_work_as_plain_processes(postgres, compiled, monkeypatch):
    secrets = {"POSTGRES_PASSWORD": "pg0password", "REDIS_PASSWORD": "redis0password"}
    port = free_port()

    def command(service):
        return [interpolate(word) for word in SERVICES[service]["command"]]

    # Only the addresses differ, and Valkey stands in for Redis.
    redis = Valkey(password=secrets["REDIS_PASSWORD"])
    place = f"--bind 127.0.0.1 --port {port} --unixsocket {redis.socket}"
    stand_in = f"{next(server_binaries())} - {place}"
    redis.command = [word.replace("redis-server -", stand_in) for word in command("redis")]
    for name, value in SERVICES["redis"]["environment"].items():
        monkeypatch.setenv(name, interpolate(value, **secrets))
    with postgres.connect() as connection:
        connection.execute("CREATE ROLE compose LOGIN PASSWORD 'pg0password'")
        connection.execute("CREATE DATABASE stackmst OWNER compose")
    addresses = {
        "//stackmst:": "//compose:",
        "@postgres:5432/stackmst": f"@/stackmst?host={postgres.folder}",
        "@redis:6379": f"@127.0.0.1:{port}",
    }
    for name, value in SERVICES["worker"]["environment"].items():
        for there, here in addresses.items():
            value = value.replace(there, here)
        monkeypatch.setenv(name, interpolate(value, **secrets))

    with redis:
        assert redis.connect().config_get("appendonly") == {"appendonly": "yes"}
        passes(*STACKMST, *command("migrate"))
        with Cluster() as cluster:
            ports = [str(free_port()) for _ in range(2)]  # each container has a 9750 of its own
            workers = [cluster.start(*STACKMST, *at_port(command("worker"), at)) for at in ports]
            passes(*STACKMST, "submit", "examples/", "--wait")
            for worker in workers:
                worker.await_event("ready")
            check = (
                sys.executable,
                *at_port(SERVICES["worker"]["healthcheck"]["test"][2:], ports[0]),
            )
            passes(*check)
            passes(*STACKMST, *command("cli"))
            cluster.finish(1, done=cluster.service.progress(1).jobs)
            workers[0].descendants()[0].suspend()
            assert "frozen" in subprocess.run(check, capture_output=True, text=True).stderr
