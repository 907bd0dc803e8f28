"""The cases in a folder: which files are models, and which data goes with which."""

import os
import re
from pathlib import Path
from typing import NoReturn

from fzn_pyprop.tools.errors import UsageError
from fzn_pyprop.tools.regress.cases import Case, absolute, included_by, stated_answer


def cases_in(folder: Path) -> list[Case]:
    root = absolute(folder)
    files = _visible_files(root)
    sources = [path for path in files if path.suffix == ".mzn" and not path.name.endswith(".mzc.mzn")]
    included = {other for path in sources for other in included_by(path)}
    models = [path for path in sources if path not in included or stated_answer([path])]
    if not models:
        raise UsageError(f"{folder}: there is no .mzn model in this folder")
    data = [path for path in files if path.suffix in (".dzn", ".json") and path not in included]
    cases = []
    for model, instances in _data_of_models(models, data).items():
        for parts in [[model, instance] for instance in instances] or [[model]]:
            names = [model.relative_to(root), *(part.relative_to(model.parent) for part in parts[1:])]
            cases.append(Case(" ".join(map(str, names)), tuple(parts), stated_answer(parts)))
    return cases


def _visible_files(root: Path) -> list[Path]:
    def fail(error: OSError) -> NoReturn:
        raise error

    files = []
    for folder, subfolders, names in os.walk(root, onerror=fail):
        subfolders[:] = [name for name in subfolders if not name.startswith(".")]
        files += [Path(folder, name) for name in names if not name.startswith(".")]
    return sorted(files)


def _data_of_models(models: list[Path], data: list[Path]) -> dict[Path, list[Path]]:
    models_in: dict[Path, list[Path]] = {}
    for model in models:
        models_in.setdefault(model.parent, []).append(model)
    named: dict[Path, list[Path]] = {model: [] for model in models}
    unclaimed: dict[Path, list[Path]] = {folder: [] for folder in models_in}
    for path in data:
        folder = next((parent for parent in path.parents if parent in models_in), None)
        if folder is None:
            continue
        namesakes = [model for model in models_in[folder] if re.match(rf"{re.escape(model.stem)}[-_.\d]", path.name)]
        if namesakes:
            named[max(namesakes, key=lambda model: len(model.stem))].append(path)
        else:
            unclaimed[folder].append(path)
    for folder, rest in unclaimed.items():
        for model in [model for model in models_in[folder] if not named[model]] or models_in[folder]:
            named[model] += rest
    return named
