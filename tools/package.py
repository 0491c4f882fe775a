"""Archives the executable, and tests it, the wheel and a git URL the way a user would get them."""

import functools
import io
import json
import lzma
import os
import platform
import shutil
import subprocess
import sys
import tarfile
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from engine.version import __version__

ROOT = Path(__file__).parents[1]
DIST = ROOT / "dist"
FOLDER = "Crossfade.app" if sys.platform == "darwin" else "Crossfade"
WINDOW = {"win32": "Crossfade.exe", "darwin": "Contents/MacOS/Crossfade"}.get(sys.platform, "Crossfade")
COMMAND = "crossfade-cli.exe" if sys.platform == "win32" else WINDOW
# Tar keeps the links and permissions that Linux and macOS builds rely on.
SUFFIX = ".zip" if sys.platform == "win32" else ".tar.xz"
_PIECE_BYTES = 2**25
# Most of the archive is machine code, which the first filter makes easier to pack.
_FILTERS = [{"id": lzma.FILTER_X86}, {"id": lzma.FILTER_LZMA2, "preset": 1}]
ARCHIVE = DIST / f"Crossfade-{__version__}-{platform.system()}-{platform.machine()}{SUFFIX}"
# Packing takes as long as building, so CI tests the same archive without compression.
LOOSE = ARCHIVE.with_name(ARCHIVE.name.removesuffix(".xz"))


def archive(quick: bool) -> None:
    for old in (ARCHIVE, LOOSE):
        old.unlink(missing_ok=True)
    if SUFFIX == ".zip":
        shutil.make_archive(str(ARCHIVE).removesuffix(SUFFIX), "zip", DIST, FOLDER)
    else:
        with tarfile.open(fileobj=(plain := io.BytesIO()), mode="w") as tar:
            tar.add(DIST / FOLDER, FOLDER)
        if quick:
            LOOSE.write_bytes(plain.getbuffer())
            return
        plain.seek(0)
        # An xz file may be several streams end to end, so the pieces can be packed on all cores.
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            pieces = iter(lambda: plain.read(_PIECE_BYTES), b"")
            ARCHIVE.write_bytes(b"".join(pool.map(functools.partial(lzma.compress, filters=_FILTERS), pieces)))
    print(f"{ARCHIVE}: {ARCHIVE.stat().st_size / 1e6:.0f} MB")


def _exercise(command: list[str], window: list[str] | None, place: Path, environment: dict[str, str]) -> None:
    shutil.copy(ROOT / "tests" / "data" / "scenarios" / "routers.toml", place)

    def run(*arguments: str) -> str:
        done = subprocess.run(arguments, cwd=place, env=environment, stdout=subprocess.PIPE, text=True, timeout=400)
        if done.returncode:
            said = "".join(path.read_text(encoding="utf-8") for path in place.glob("self-test/result.txt"))
            sys.exit(f"{' '.join(arguments)} exited with {done.returncode}.\n{done.stdout}{said}")
        return done.stdout

    answer = json.loads(run(*command, "solve", "routers.toml", "--json", "--export", "routers.xlsx"))
    if answer["stock"] != [78, 104] or not (place / "routers.xlsx").exists():
        sys.exit(f"Wrong answer, or no workbook: {answer}")
    shutil.copy(ROOT / "tests" / "data" / "exports" / "old_xls_a.xls", place / "sales.xls")
    run(*command, "forecast", "sales.xls", "--save", "forecast.toml", "--json")
    plan = json.loads(run(*command, "solve", "forecast.toml", "--report", "prices.csv", "--json"))
    if not (plan["expected_profit"] > 0 and (place / "prices.csv").exists()):
        sys.exit(f"The sales file gave no plan: {plan}")
    if window:
        run(*window, "--self-test", "self-test")
        print((place / "self-test" / "result.txt").read_text(encoding="utf-8"))


def _listing(folder: Path) -> dict[Path, int]:
    return {path: path.lstat().st_mtime_ns for path in folder.rglob("*")}


def smoke_executable(place: Path) -> None:
    shutil.unpack_archive(ARCHIVE if ARCHIVE.exists() else LOOSE, place)
    installed = place / FOLDER
    before = _listing(installed)
    # No Python on the path, and a home folder that has never seen Crossfade.
    kept = ("DISPLAY", "XAUTHORITY", "QT_QPA_PLATFORM", "SYSTEMROOT", "TEMP", "TMP", "USERPROFILE", "LOCALAPPDATA")
    environment = {key: os.environ[key] for key in kept if key in os.environ} | {"HOME": str(place), "PATH": ""}
    _exercise([str(installed / COMMAND)], [str(installed / WINDOW)], place, environment)
    if written := [path for path, _ in _listing(installed).items() ^ before.items()]:
        sys.exit(f"The executable wrote to its own folder, which may be read-only: {written}")


def smoke_packages(place: Path) -> None:
    pip, work = [sys.executable, "-m", "pip", "--quiet"], place / "work"
    subprocess.run([*pip, "wheel", "--no-deps", "--wheel-dir", place, ROOT], check=True)
    for source in (*place.glob("*.whl"), *[f"git+{ROOT.as_uri()}"] * (ROOT / ".git").exists()):
        subprocess.run([*pip, "install", "--no-deps", "--target", work / "site", source], check=True)
        # The executable's test compiles the kernels afresh, so these may borrow any that the checkout has.
        for compiled in ROOT.glob("engine/**/*.nb[ic]"):
            (folder := work / "site" / compiled.parent.relative_to(ROOT)).mkdir(parents=True, exist_ok=True)
            shutil.copy(compiled, folder)
        _exercise_installed(work)
        print(f"ok  {source}", flush=True)
        shutil.rmtree(work)


def _exercise_installed(place: Path) -> None:
    command = [str(next((place / "site").glob("*/crossfade" + ".exe" * (sys.platform == "win32"))))]
    _exercise(command, None, place, {**os.environ, "PYTHONPATH": str(place / "site")})
    for part in (
        "crossfade/__main__.py",
        "gui/window.py",
        "resources/examples/routers.toml",
        "resources/manual/images/overview.png",
    ):
        if not (place / "site" / part).exists():
            sys.exit(f"The package lacks {part}.")


if __name__ == "__main__":
    if sys.argv[1:2] == ["archive"]:
        archive(quick="--quick" in sys.argv)
    else:
        for test in (smoke_executable, smoke_packages):
            print(test.__name__, flush=True)
            with tempfile.TemporaryDirectory() as folder:
                test(Path(folder))
