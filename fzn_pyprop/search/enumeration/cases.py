"""Go on by cases with an enumeration that keeps failing on single values of wide variables."""

from fzn_pyprop.model.problem import Model, Var
from fzn_pyprop.preprocess.variant import Variant
from fzn_pyprop.search.enumeration.distinct import Rows, cursor_for, rows, steps_of
from fzn_pyprop.search.instance import Instance
from fzn_pyprop.search.subsolvers.tree_search import TreeSearch


def resorting_to_cases(plain: Rows, instance: Instance, model: Model, report: list[Var]) -> Rows:
    """The rows of `plain`, which searches `instance`. The change is possible while they are few enough to remember."""
    shared, shown = instance.shared, set(model.output_variables())
    places = [place for place, var in enumerate(report) if var in shown]
    given: set[tuple[int, ...]] = set()
    widest = max([domain.size for domain in model.domains if domain], default=0)
    if widest < shared.parameters.least_domain_to_list_by_cases or not shown.issubset(report):
        return (yield from plain)
    for values in plain:
        if values is not None:
            given.add(tuple([values[place] for place in places]))
        yield values
        if len(given) > shared.parameters.most_rows_before_cases or instance.tries_value_by_value:
            break
    else:
        return
    from fzn_pyprop.preprocess.case_split import split_cases

    split = split_cases(model, shared.parameters) if instance.tries_value_by_value else model
    if len(split.constraints) == len(model.constraints):
        return (yield from plain)
    shared.log("the enumeration goes on by cases")
    instance = Instance(Variant(split, enumerating=True), shared)
    search = TreeSearch(instance, instance.plan.annotated + instance.plan.completion, None, True)
    for values in rows(instance, instance.reader(report), cursor_for(instance), steps_of(instance, search)):
        yield None if values is None or tuple([values[place] for place in places]) in given else values
