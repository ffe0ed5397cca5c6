"""Build the extension zip with Blender's own packager, and validate it. Usage: build.py [folder, default dist]"""

import subprocess
import sys
import tomllib
from pathlib import Path

import bpy

ROOT = Path(__file__).resolve().parents[1]


def build(folder: Path) -> Path:
    packager = next(Path(bpy.utils.system_resource("SCRIPTS")).glob("*/bl_pkg/cli/blender_ext.py"))
    manifest = tomllib.loads((ROOT / "blender_manifest.toml").read_text())
    archive = folder / f"{manifest['id']}-{manifest['version']}.zip"
    folder.mkdir(parents=True, exist_ok=True)
    for arguments in (["build", "--source-dir", ROOT, "--output-filepath", archive], ["validate", archive]):
        subprocess.run([sys.executable, packager, *map(str, arguments)], check=True)
    return archive


if __name__ == "__main__":
    build(Path(sys.argv[1]).resolve() if len(sys.argv) > 1 else ROOT / "dist")
