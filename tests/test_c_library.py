"""The installed C library, as a user's build sees it, and the examples against a real service."""

import ctypes
import fcntl
import os
import re
import secrets
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from decoder_rt import Decoder, Image

ROOT = Path(__file__).parents[1]

pytestmark = pytest.mark.skipif(not shutil.which("pkg-config"), reason="needs pkg-config")


def run(*command, prefix=None):
    environment = {name: value for name, value in os.environ.items() if name != "MAKEFLAGS"}
    if prefix:
        environment["PKG_CONFIG_PATH"] = f"{prefix}/lib/pkgconfig:{os.environ.get('PKG_CONFIG_PATH', '')}"
    done = subprocess.run(list(map(str, command)), env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    """An installation, with the examples built against it in bin."""
    folder = tmp_path_factory.mktemp("prefix")
    with open(ROOT / "Makefile") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # Test workers share the build folder.
        run("make", "-C", ROOT, "install", f"PREFIX={folder}")
    run("make", "-C", ROOT / "examples/c", f"OUTPUT={folder}/bin", prefix=folder)
    return folder


@pytest.fixture(scope="module")
def image(tmp_path_factory):
    path = tmp_path_factory.mktemp("image") / "color5.drt"
    Image.build("color:5").save(path)
    return path


@pytest.fixture(scope="module")
def endpoints(image):
    binds = [
        "--bind=tcp://127.0.0.1:*",
        "--bind=udp://127.0.0.1:*",
        f"--bind=shm://test-{secrets.token_hex(6)}",
    ]
    command = [sys.executable, "-m", "decoder_rt", "serve", f"--image={image}", "--max-blocks=1", *binds]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, text=True) as service:
        try:
            yield {word[:3]: word for word in service.stdout.readline().split()[1:]}
        finally:
            service.terminate()


@pytest.fixture(scope="module")
def expected_output(image):
    """From the Python decoder, for the examples' syndrome: check 0 alone, which one Z error lights."""
    decoder = Decoder(Image.load(image))
    block, rounds = decoder.open(), 1
    while not (stop := block.round(b"\x01\0\0", bytes(3))):
        rounds += 1
    z = int.from_bytes(stop.z, "little")
    assert z and not any(stop.x)
    qubits = "".join(f" {qubit}" for qubit in range(19) if z >> qubit & 1)
    return f"rounds: {rounds}\napply X to:\napply Z to:{qubits}\n"


def test_the_shared_library_exports_exactly_the_header(prefix):
    header = re.sub(r"/\*.*?\*/", "", (prefix / "include/decoder_rt.h").read_text(), flags=re.DOTALL)
    symbols = run("nm", "--dynamic", "--defined-only", prefix / "lib/libdecoder_rt.so").splitlines()
    exported = {line.split()[2].split("@")[0] for line in symbols if line.split()[1] != "A"}
    assert exported == set(re.findall(r"(\w+)\(", header))
    assert "libdecoder_rt.so.2]" in run("readelf", "--dynamic", prefix / "bin/linked_in")


def test_the_static_library_has_one_prefix_and_links(prefix, image, expected_output, tmp_path):
    archive = prefix / "lib/libdecoder_rt.a"
    names = re.findall(r"^\w+ \w (\S+)$", run("nm", "--extern-only", "--defined-only", archive), re.MULTILINE)
    assert names and all(name.startswith("drt_") for name in names)
    sources = [ROOT / "examples/c" / name for name in ("linked_in.c", "controller.c")]
    compiler = shlex.split(os.environ.get("CC", "cc"))
    run(*compiler, f"-I{prefix}/include", *sources, archive, "-o", tmp_path / "static")
    assert run(tmp_path / "static", image) == expected_output
    # A program that decodes blocks gets neither the streams nor their search.
    of_streams = {"drt_graph_search_decode", "drt_stream_carry_out", "drt_decode_stream_request"}
    assert of_streams <= set(names)
    assert of_streams.isdisjoint(run("nm", tmp_path / "static").split())


@pytest.mark.skipif(not shutil.which("c++"), reason="needs a C++ compiler")
def test_the_header_works_in_cplusplus(prefix, tmp_path):
    source = tmp_path / "user.cc"
    source.write_text("#include <decoder_rt.h>\nint main() { return !drt_status_message(DRT_OK); }\n")
    flags = run("pkg-config", "--cflags", "--libs", "decoder-rt", prefix=prefix).split()
    strict = ["-std=c++11", "-Wall", "-Wextra", "-Wpedantic", "-Werror"]
    run("c++", *strict, source, *flags, f"-Wl,-rpath,{prefix}/lib", "-o", tmp_path / "user")
    run(tmp_path / "user")


def test_the_linked_in_example(prefix, image, expected_output):
    assert run(prefix / "bin/linked_in", image) == expected_output
    refusal = subprocess.run([prefix / "bin/linked_in", __file__], capture_output=True, text=True)
    assert refusal.returncode == 1 and "not a decoder image" in refusal.stderr


def test_the_shared_memory_example(prefix, endpoints, expected_output):
    for _ in range(2):  # The service has room for one block, so the first run must close its own.
        assert run(prefix / "bin/shared_memory", endpoints["shm"].removeprefix("shm://")) == expected_output


def test_the_udp_example(prefix, endpoints, expected_output):
    assert run(prefix / "bin/udp", *endpoints["udp"].removeprefix("udp://").split(":")) == expected_output


def test_the_deq_plugin_is_installed(prefix):
    assert ctypes.CDLL(prefix / "lib/libdecoder_rt_deq.so").deq_decoder_abi_version() == 1


def test_the_zeromq_example(prefix, endpoints, expected_output):
    if subprocess.run(["pkg-config", "--exists", "libzmq"]).returncode:
        pytest.skip("needs libzmq's headers")
    assert run(prefix / "bin/zeromq", endpoints["tcp"]) == expected_output
