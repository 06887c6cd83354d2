"""What setup.py does when Python tells it that the system is another one."""

import platform
import runpy
import sysconfig

import pytest
import setuptools
from services import ROOT

BOTH = "-arch arm64 -arch x86_64"


def compiler_flags(monkeypatch, system, machine, python_flags="", archflags=""):
    given = {}
    monkeypatch.chdir(ROOT)
    monkeypatch.setattr(setuptools, "setup", given.update)
    monkeypatch.setattr(platform, "system", lambda: system)
    monkeypatch.setattr(platform, "machine", lambda: machine)
    monkeypatch.setitem(sysconfig.get_config_vars(), "CFLAGS", python_flags)
    monkeypatch.setenv("ARCHFLAGS", archflags)
    monkeypatch.delenv("CFLAGS", raising=False)
    runpy.run_path("setup.py")
    return given["ext_modules"][0].extra_compile_args


def test_windows_is_sent_to_wsl(monkeypatch):
    with pytest.raises(SystemExit, match="wsl --install"):
        compiler_flags(monkeypatch, "Windows", "AMD64")


@pytest.mark.parametrize(
    ("build", "expected"),
    [
        (("Linux", "x86_64"), ["-mpopcnt"]),
        (("Linux", "aarch64"), []),
        (("Darwin", "x86_64"), ["-mpopcnt"]),
        (("Darwin", "arm64"), []),
        (("Darwin", "x86_64", BOTH), ["-Xarch_x86_64", "-mpopcnt"]),
        (("Darwin", "arm64", "", BOTH), ["-Xarch_x86_64", "-mpopcnt"]),
        (("Darwin", "x86_64", BOTH, "-arch arm64"), []),
    ],
)
def test_only_x86_gets_x86_flags(monkeypatch, build, expected):
    flags = compiler_flags(monkeypatch, *build)
    assert [flag for flag in flags if flag.startswith(("-m", "-X"))] == expected
