"""Waiting for things, and fetching Java ones."""

import hashlib
import os
import socket
import subprocess
import time
import urllib.error
import urllib.request

from tests.support import ROOT, TOOLS

DEPENDENCY_PLUGIN = "org.apache.maven.plugins:maven-dependency-plugin:3.6.1"
QUICK_JVM = ["-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC"]


def until(condition, what, seconds=60, pause=0.05):
    """Return the condition's first true value. The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"gave up waiting for {what() if callable(what) else what}")
        time.sleep(pause)
    return value


def free_ports(count):
    sockets = [socket.create_server(("127.0.0.1", 0)) for _ in range(count)]
    ports = [one.getsockname()[1] for one in sockets]
    for one in sockets:
        one.close()
    return ports


def get(url):
    """The status and the text, or (None, "") if nothing answers."""
    try:
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, timeout=10) as answer:
            return answer.status, answer.read().decode()
    except urllib.error.HTTPError as error:
        return error.code, error.read().decode()
    except OSError:
        return None, ""


def call(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, (
        f"{command[0]} exited with {done.returncode}:\n{done.stdout[-3000:]}{done.stderr[-3000:]}"
    )
    return done.stdout


def self_signed(folder, name):
    """The files of a new key, and of its certificate for loopback."""
    key, certificate = folder / f"{name}.key", folder / f"{name}.crt"
    identity = ["-subj", f"/CN={name}", "-addext", "subjectAltName=IP:127.0.0.1"]
    call("openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", *identity, "-keyout", key, "-out", certificate)
    return key, certificate


def classpath(pom):
    """Resolve a pom's dependencies from Maven Central, once."""
    cached = TOOLS / f"classpath-{hashlib.sha256(pom.read_bytes()).hexdigest()[:12]}"
    if not cached.exists() or not all(map(os.path.exists, cached.read_text().split(os.pathsep))):
        TOOLS.mkdir(exist_ok=True)
        call("mvn", "-B", "-q", "-f", pom, f"{DEPENDENCY_PLUGIN}:build-classpath", f"-Dmdep.outputFile={cached}")
    return cached.read_text()


def java_program(source, folder, schemas=None, also=()):
    """Compile a program, with the pom beside it and classes generated from schemas/. Return its command."""
    libraries, schemas = classpath(source.with_name("pom.xml")), schemas or ROOT.glob("schemas/*.avsc")
    folder.mkdir(exist_ok=True)
    call("java", *QUICK_JVM, "-cp", libraries, ROOT / "tests/java/Generate.java", folder, *schemas)
    quick = [f"-J{option}" for option in QUICK_JVM]
    call("javac", *quick, "-proc:none", "-cp", libraries, "-d", folder, source, *also, *folder.rglob("*.java"))
    trusted = "-Dorg.apache.avro.SERIALIZABLE_PACKAGES=exdate"
    return ["java", trusted, "-cp", f"{folder}:{libraries}", source.stem]
