#!/usr/bin/env python3
"""Pack the Python package and a static binary into a wheel. Nothing is compiled, so no build tools are needed.

    build_wheel.py BINARY amd64|arm64 VERSION FOLDER

The format is that of the "Binary distribution format" in the Python Packaging User Guide.
"""
import base64
import hashlib
import re
import stat
import sys
import zipfile
from pathlib import Path

HERE: Path = Path(__file__).resolve().parent
MACHINES: dict[str, str] = {"amd64": "x86_64", "arm64": "aarch64"}
# A static binary runs with either C library. These are the oldest tags of each that both machines have.
SYSTEMS: tuple[str, ...] = ("manylinux2014", "manylinux_2_17", "musllinux_1_1")

METADATA: str = """Metadata-Version: 2.1
Name: hsregd
Version: {version}
Summary: Co-register the VNIR and SWIR detectors of a hyperspectral instrument
Home-page: https://github.com/hsregd/hsregd
License: Apache-2.0
Classifier: Operating System :: POSIX :: Linux
Classifier: Typing :: Typed
Requires-Python: >=3.9
Requires-Dist: numpy>=1.21
"""


def python_version(version: str) -> str:
    """Spell a version such as v1.2.0-rc.1+7 as Python does: 1.2.0rc1+7."""
    found = re.fullmatch(r"v?(\d+(?:\.\d+)*)(?:-(a|b|rc)(?:lpha|eta)?\.?(\d+))?(\+\w+)?", version)
    if not found:
        sys.exit(f"{version} cannot be the version of a wheel")
    return "".join(found.groups(""))


def record(name: str, content: bytes) -> str:
    digest = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=").decode()
    return f"{name},sha256={digest},{len(content)}\n"


def build(binary: Path, arch: str, version: str, folder: Path) -> None:
    stem = f"hsregd-{python_version(version)}"
    platforms = [f"{system}_{MACHINES[arch]}" for system in SYSTEMS]
    tags = "".join(f"Tag: py3-none-{platform}\n" for platform in platforms)
    programs = {
        "hsregd/bin/hsregd": binary.read_bytes(),
        f"{stem}.data/scripts/hsregd": (HERE / "launch.py").read_bytes(),
    }
    sources = [*sorted(HERE.glob("hsregd/*.py")), HERE / "hsregd/py.typed"]
    files = {
        **{f"hsregd/{path.name}": path.read_bytes() for path in sources},
        **programs,
        f"{stem}.dist-info/LICENSE": (HERE.parents[1] / "LICENSE").read_bytes(),
        f"{stem}.dist-info/METADATA": METADATA.format(version=python_version(version)).encode(),
        f"{stem}.dist-info/WHEEL": f"Wheel-Version: 1.0\nGenerator: hsregd\nRoot-Is-Purelib: false\n{tags}".encode(),
    }
    listing = f"{stem}.dist-info/RECORD"
    files[listing] = ("".join(record(*entry) for entry in files.items()) + f"{listing},,\n").encode()

    with zipfile.ZipFile(folder / f"{stem}-py3-none-{'.'.join(platforms)}.whl", "w") as wheel:
        for name, content in files.items():
            entry = zipfile.ZipInfo(name)  # dated 1980, so that a build can be repeated byte for byte
            entry.external_attr = (stat.S_IFREG | (0o755 if name in programs else 0o644)) << 16
            wheel.writestr(entry, content, zipfile.ZIP_DEFLATED)


if __name__ == "__main__":
    if len(sys.argv) != 5 or sys.argv[2] not in MACHINES:
        sys.exit(__doc__)
    build(Path(sys.argv[1]), sys.argv[2], sys.argv[3], Path(sys.argv[4]))
