"""`make package-check`: what a new user installs, tried outside the checkout. Only the standard library."""

import json
import os
import platform
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[2]
HIDDEN = ("PYTHONPATH", "PYTHONHOME", "VIRTUAL_ENV", "VENV", "MAKEFLAGS", "MAKEOVERRIDES")


def run(*command, status=0, **variables):
    """Runs in the scratch folder with an empty cache of images, and returns the finished process."""
    with tempfile.TemporaryDirectory() as cache:
        environment = {name: value for name, value in os.environ.items() if name not in HIDDEN}
        environment |= {"DECODER_RT_CACHE": cache, "PIP_DISABLE_PIP_VERSION_CHECK": "1", **variables}
        done = subprocess.run(list(map(str, command)), env=environment, capture_output=True, text=True)
    if done.returncode != status:
        sys.exit(f"{done.stdout}{done.stderr}\n{done.args} gave exit status {done.returncode}, not {status}.")
    return done


def expect(condition, claim):
    print(f"{'ok    ' if condition else 'FAILED'} {claim}", flush=True)
    if not condition:
        sys.exit(1)


def new_environment(name, python=sys.executable):
    run(python, "-m", "venv", name)
    return Path(name, "bin").absolute()


def snapshot():
    """A repository of the checkout's files as they are now, without anything built."""
    names = run("git", "-C", ROOT, "ls-files", "-z", "--cached", "--others", "--exclude-standard").stdout
    for name in names.split("\0"):
        if (ROOT / name).is_file():
            Path("source", name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, Path("source", name))
    git = ("git", "-C", "source", "-c", "user.name=check", "-c", "user.email=check@localhost")
    for arguments in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "--no-verify", "-m", "Snapshot"]):
        run(*git, *arguments)
    return Path("source").absolute()


def check_wheel(wheel):
    expect("-cp311-abi3-" in wheel.name, f"{wheel.name} is for every Python from 3.11 on")
    with zipfile.ZipFile(wheel) as archive:
        names = set(archive.namelist())
    typed = {"decoder_rt/py.typed", "decoder_rt/_engine.pyi", "simulator_bridge/py.typed"}
    expect(typed <= names, "the wheel has type information")
    expect("decoder_rt/_engine.abi3.so" in names, "the wheel has the engine")
    shipped = {name.removeprefix("decoder_rt/_wasm/") for name in names}
    needed = [
        path for folder in ("include", "core", "wasm") for path in ROOT.glob(f"csrc/{folder}/**/*.[ch]")
    ]
    expect(
        {str(path.relative_to(ROOT)) for path in needed} <= shipped, "the wheel has the module's C sources"
    )
    folders = {name.split("/")[0] for name in names if ".dist-info/" not in name}
    expect(folders == {"decoder_rt", "simulator_bridge"}, "the wheel has only the two packages")


def runs_an_experiment(*command):
    """The paper's protocol fails in about one of 100 such shots."""
    result = json.loads(
        run(*command, "--code=color:5", "-p=2e-3", "--shots=500", "--seed=1", "--json").stdout
    )
    return result["shots"] == 500 and result["errors"] < 25


def check_installation(name, requirement):
    tools = new_environment(name)
    run(tools / "pip", "install", "--no-compile", requirement)
    expect(runs_an_experiment(tools / "decoder-rt-sim", "run"), f"installed from the {name}, it runs")
    return tools


def check_webassembly(tools, wheel):
    """Outside the checkout, and with no compiler on the PATH."""
    command = (tools / "decoder-rt", "wasm", "--code=steane", "--output=steane.wasm")
    expect("pip install ziglang" in run(*command, status=2).stderr, "without its extra, wasm names the cure")
    run(tools / "pip", "install", "--no-compile", f"{wheel}[wasm]")
    run(*command, PATH=str(tools))
    expect(Path("steane.wasm").read_bytes().startswith(b"\0asm"), "with it, the wheel writes a module")


def check_old_cpu(tools):
    """In one process, since a child would leave the emulator."""
    command = ["qemu-x86_64", "-cpu", "Nehalem", tools / "python", "-m", "simulator_bridge", "run"]
    command += ["--transport=inproc"]
    refusal = run(*command, "--code=steane", "--kernel=avx2", status=2).stderr
    expect("This CPU lacks" in refusal, "a Nehalem CPU is refused the AVX2 kernel")
    for mode in ("--history", "--no-history"):
        expect(runs_an_experiment(*command, mode), f"the wheel runs on a Nehalem CPU with {mode}")


def python_without_headers():
    """A copy of this interpreter, with links to its libraries, that knows of no folder with its headers."""
    prefix, library = Path("headless").absolute(), Path(sysconfig.get_path("stdlib"))
    own_library = prefix / library.relative_to(sys.base_prefix)
    own_library.mkdir(parents=True)
    for path in library.iterdir():
        if path.name.startswith("_sysconfig"):
            text = path.read_text().replace(sysconfig.get_config_var("INCLUDEPY"), f"{prefix}/include")
            (own_library / path.name).write_text(text)
        elif path.name != "__pycache__":
            (own_library / path.name).symlink_to(path)
    (prefix / "bin").mkdir()
    return shutil.copy(Path(sys.executable).resolve(), prefix / "bin/python3")


def check_missing_tools(source, sdist, tools):
    headless = python_without_headers()
    make = ("make", "-C", source, "ext")
    install = ("install", "--no-deps", "--no-cache-dir", sdist)
    cases = {
        "make without a compiler": ("build-essential", run(*make, "CC=no-such-cc", status=2)),
        "pip without a compiler": (
            "build-essential",
            run(tools / "pip", *install, status=1, CC="no-such-cc"),
        ),
        "make without Python.h": ("install python3-dev", run(*make, f"PYTHON={headless}", status=2)),
        "pip without Python.h": (
            "install python3-dev",
            run(new_environment("headless-venv", headless) / "pip", *install, status=1),
        ),
    }
    for case, (cure, done) in cases.items():
        expect(cure in done.stderr, f"{case} names the cure")


def check_windows(sdist, tools):
    """With a Python that only says that it is on Windows, and only to setup.py."""
    site = Path(run(tools / "python", "-c", "import site; print(site.getsitepackages()[0])").stdout.strip())
    run(tools / "pip", "install", "setuptools>=77", "cffi")
    pretence = site / "windows.pth"
    pretence.write_text(
        "import platform, sys; platform.system = lambda real=platform.system, caller=sys._getframe: "
        "'Windows' if caller(1).f_globals.get('__file__', '').endswith('setup.py') else real()\n"
    )
    done = run(
        tools / "pip", "install", "--no-deps", "--no-cache-dir", "--no-build-isolation", sdist, status=1
    )
    pretence.unlink()
    said = done.stdout + done.stderr
    expect("wsl --install" in said and "Traceback" not in said, "pip on Windows points to WSL")


def check_fresh_clone(source):
    log, compiler = Path("compiler.log").absolute(), Path("logging-cc").absolute()
    compiler.write_text(f'#!/bin/sh\necho "$@" >>"{log}"\nexec {os.environ.get("CC", "cc")} "$@"\n')
    compiler.chmod(0o755)
    make = ("make", "-C", source, f"PYTHON={sys.executable}")
    output = run(*make, CC=str(compiler)).stdout
    expect("--as-published" in output and "bare echo" in output, "make runs the demo in a fresh clone")
    tools = [Path(source, ".venv/bin", name) for name in ("pytest", "ruff", "mypy", "clang-format", "dask")]
    expect(not any(tool.exists() for tool in tools), "and installs no development tool")
    run(*make, "ext", CC=str(compiler))
    expect(all(tool.exists() for tool in tools), "the next target installs them")
    expect(log.read_text().count("-c csrc/core/engine.c") == 1, "and the engine is compiled once in all")


def main():
    source = snapshot()
    tools = new_environment("tools")
    run(tools / "pip", "install", "build")
    run(tools / "python", "-m", "build", "--outdir", "dist", source)
    (wheel,), (sdist,) = Path("dist").glob("*.whl"), Path("dist").glob("*.tar.gz")
    check_wheel(wheel)
    check_missing_tools(source, sdist, tools)
    check_windows(sdist, tools)
    from_wheel = check_installation("wheel", wheel)
    check_webassembly(from_wheel, wheel)
    if platform.machine() == "x86_64":
        check_old_cpu(from_wheel)
    check_installation("sdist", sdist)
    check_installation("repository", f"git+{source.as_uri()}")
    run("git", "clone", source, "clone")
    check_fresh_clone("clone")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(prefix="decoder-rt-package-") as scratch:
        os.chdir(scratch)
        main()
