"""Changes to a PDS3 volume on disk."""

import re


def labels(volume):
    return sorted(volume.glob("DATA/**/*.LBL"))


def data_of(label):
    return next(path for path in label.parent.glob(f"{label.stem}.*") if path != label)


def edit(path, pattern, replacement):
    changed, count = re.subn(pattern.encode(), replacement.encode(), path.read_bytes(), count=1)
    assert count, f"{path.name} does not hold {pattern}"
    path.write_bytes(changed)


def rename_all(volume, spelling, folders=True):
    for path in sorted(volume.rglob("*"), reverse=True):
        if folders or path.is_file():
            path.rename(path.with_name(spelling(path.name)))
