"""The report of `pyprop symmetries`."""

import json
import sys
from collections.abc import Sequence

from fzn_pyprop.model.problem import SearchPlan
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.preprocess.bounds import Box
from fzn_pyprop.preprocess.order import Order
from fzn_pyprop.preprocess.symmetry.detection import detect
from fzn_pyprop.preprocess.symmetry.structure import find_structure
from fzn_pyprop.tools.errors import ToolError
from fzn_pyprop.tools.installation import Location
from fzn_pyprop.tools.language.reading import read_items
from fzn_pyprop.tools.minizinc import compile_model, read_flatzinc
from fzn_pyprop.tools.symmetries.arrays import Names
from fzn_pyprop.tools.symmetries.dominances import dominances
from fzn_pyprop.tools.symmetries.wording import sentences
from fzn_pyprop.tools.vocabulary.labels import Vocabulary
from fzn_pyprop.tools.vocabulary.probe import probed


def report(file: str, data: Sequence[str], definitions: Sequence[str], as_json: bool, minizinc: Location = None) -> str:
    """A file is MiniZinc if its name says so. Raises ToolError."""
    names = _read(file, data, definitions, minizinc)
    model = names.model
    group = detect(model, Parameters.largest_symmetry_budget, assignments=True, thorough=True, floats=True)
    if group is None:
        raise ToolError(f"{file}: the model, or its group, is too large for symmetry detection")
    # Not the search's order, nor one that the constraints suggest: the reader thinks in the order declared.
    declared = model.copy()
    declared.plan, declared.constraints = SearchPlan(), []
    description = sentences(find_structure(group, Order(declared)), group, names)
    dominated = dominances(names)
    sys.set_int_max_str_digits(0)
    if as_json:
        moved = {point: names.literal(*group.points.meanings[point], True) for point in set().union(*group.generators)}
        generators = [{moved[point]: moved[image] for point, image in sorted(x.items())} for x in group.generators]
        fields = {"order": group.order, "generators": generators, "description": description, "dominances": dominated}
        return json.dumps(fields, indent=2)
    lines = [f"The group has order {group.order}:", *(f"- {sentence}" for sentence in description)]
    if not group.generators:
        lines = ["No symmetry was found: the group has order 1."]
    if dominated:
        lines += ["Dominances:", *(f"- {sentence}" for sentence in dominated)]
    return "\n".join(lines)


def _read(file: str, data: Sequence[str], definitions: Sequence[str], minizinc: Location) -> Names:
    if not file.endswith(".mzn"):
        return Names(Box(read_flatzinc(file, data, definitions), None).model)
    try:
        vocabulary = Vocabulary(read_items(file))
    except ToolError:
        # MiniZinc has the last word on the model, and the report can do without nouns.
        compiled = compile_model([file, *data], definitions, minizinc=minizinc)
        return Names(Box(compiled.model, None).model, compiled.output_model)
    compiled, answers = probed(vocabulary, [file, *data], definitions, minizinc)
    return Names(Box(compiled.model, None).model, compiled.output_model, vocabulary, answers)
