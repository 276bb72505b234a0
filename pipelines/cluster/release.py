"""Names the code that this process runs, so that a run goes only to a worker that would compute it alike."""

import hashlib
from functools import cache
from importlib.metadata import version
from pathlib import Path

_ROOT = Path(__file__).resolve().parents[2]


@cache
def release(root: Path = _ROOT) -> str:
    """The version, and a hash of the code and rulebooks, since two checkouts can differ under one number."""
    packages = [root / name for name in ("assets", "data", "pipelines", "rules")]
    files = {
        path.relative_to(root).as_posix(): path
        for package in packages
        for path in package.rglob("*")
        if path.suffix in (".py", ".toml")
    }
    digest = hashlib.sha256()
    for name in sorted(files):
        digest.update(name.encode() + files[name].read_bytes().replace(b"\r\n", b"\n"))
    return f"dayclear-{version('dayclear')}-{digest.hexdigest()[:12]}"
