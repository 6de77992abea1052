"""Replace the build's own folders all at once, and keep whatever a user put in them."""

from __future__ import annotations

import shutil
from collections.abc import Iterable, Mapping
from pathlib import Path

from bevlib.errors import InputError

# Lists the files that a build wrote in its folder. Any other file there is the user's.
MANIFEST = ".bevlib-files"


def require_ours(folders: Iterable[Path]) -> None:
    for folder in folders:
        is_free = not folder.exists() or (folder.is_dir() and not any(folder.iterdir()))
        if not is_free and not (folder / MANIFEST).is_file():
            raise InputError(f"{folder} was not written by bevlib build. Move it, or choose another --out.")


def replace_folders(replacements: Mapping[Path, Path]) -> None:
    """Give each target the contents of its replacement: all of them or, after an error, none."""
    require_ours(replacements)
    targets = {target.resolve(): fresh for target, fresh in replacements.items()}
    try:
        for target, fresh in targets.items():
            _discard_leftovers(target)
            _prepare(target, fresh)
        _swap(list(targets))
    finally:
        for target in targets:
            _discard_leftovers(target)


def _prepare(target: Path, fresh: Path) -> None:
    ready = _beside(target, "new")
    shutil.copytree(fresh, ready)
    written = _files(ready)
    (ready / MANIFEST).write_text("\n".join(sorted(written)), encoding="utf-8")
    if not (target / MANIFEST).exists():
        return
    for name in _files(target) - set((target / MANIFEST).read_text(encoding="utf-8").splitlines()):
        if name in written:
            raise InputError(f"The build would overwrite {target / name}, which it did not write. Move it.")
        (ready / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy2(target / name, ready / name, follow_symlinks=False)


def _swap(targets: list[Path]) -> None:
    try:
        for target in targets:
            if target.exists():
                target.rename(_beside(target, "old"))
            _beside(target, "new").rename(target)
    except BaseException:
        for target in targets:
            if _beside(target, "old").exists():
                shutil.rmtree(target, ignore_errors=True)
                _beside(target, "old").rename(target)
        raise


def _discard_leftovers(target: Path) -> None:
    if _beside(target, "old").exists() and not target.exists():
        _beside(target, "old").rename(target)  # An earlier build was killed between its two renames.
    for state in ("old", "new"):
        shutil.rmtree(_beside(target, state), ignore_errors=True)


def _beside(target: Path, state: str) -> Path:
    return target.with_name(f".{target.name}.bevlib-{state}")


def _files(folder: Path) -> set[str]:
    paths = (path for path in folder.rglob("*") if path.is_file() or path.is_symlink())
    return {path.relative_to(folder).as_posix() for path in paths} - {MANIFEST}
