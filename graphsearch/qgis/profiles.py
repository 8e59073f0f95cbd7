"""Where QGIS keeps a user's profiles, and the setting that switches a plugin on."""

import os
import re
import sys
from pathlib import Path

from graphsearch.base.atomic import FilePath, make_folder, replacing
from graphsearch.base.errors import unknown

_GENERATIONS = ("QGIS3", "QGIS4")
_SECTION = re.compile(rb"^\[PythonPlugins\]\r?\n(?:[^\[\r\n].*\n?|\r?\n)*", re.MULTILINE)


def profile_folders(profile: FilePath | None = None) -> list[Path]:
    """The folder given, or the named or default profile of each generation of QGIS that has been run."""
    if profile is not None and (Path(profile).name != str(profile) or Path(profile, "QGIS").is_dir()):
        return [Path(profile).absolute()]
    roots = [root for root in _roots() if root.is_dir()] or _roots()[:1]
    if profile is None:
        return [root / _default_profile(root) for root in roots]
    if not (found := [root / profile for root in roots if (root / profile).is_dir()]):
        raise unknown("QGIS profile", profile, (path.parent.name for r in roots for path in r.glob("*/QGIS")))
    return found


def enable_plugin(profile: Path, name: str) -> None:
    """Change one line of the profile's settings. A parser would rewrite the others, which only Qt reads."""
    generation = next((one for one in _GENERATIONS if one in profile.parts), _GENERATIONS[0])
    folder, entry = make_folder(profile / "QGIS"), name.encode() + b"=true\n"
    for path in list(folder.glob("QGIS[0-9].ini")) or [folder / f"{generation}.ini"]:
        text = path.read_bytes() if path.exists() else b""
        if section := _SECTION.search(text):
            heading, *rest = section[0].splitlines(keepends=True)
            others = b"".join(line for line in rest if not line.startswith(name.encode() + b"="))
            text = text[: section.start()] + heading + entry + others + text[section.end() :]
        else:
            text += b"\n[PythonPlugins]\n" + entry
        with replacing(path) as scratch:
            scratch.write_bytes(text)


def _roots() -> list[Path]:
    if chosen := os.environ.get("QGIS_CUSTOM_CONFIG_PATH"):
        return [Path(chosen, "profiles")]
    if sys.platform == "win32":
        data = Path(os.environ.get("APPDATA") or Path.home() / "AppData" / "Roaming")
    elif sys.platform == "darwin":
        data = Path.home() / "Library" / "Application Support"
    else:
        data = Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share")
    return [data / "QGIS" / generation / "profiles" for generation in _GENERATIONS]


def _default_profile(root: Path) -> str:
    settings = root / "profiles.ini"
    text = settings.read_text("utf-8", errors="replace") if settings.exists() else ""
    for key in ("lastProfile", "defaultProfile"):
        if (found := re.search(rf"^{key}=(.+)", text, re.MULTILINE)) and (root / found[1].strip()).is_dir():
            return found[1].strip()
    return "default"
