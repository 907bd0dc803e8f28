"""A group of symmetries, and a method, applied to a model and to the job that searches it."""

from fzn_pyprop.model.problem import Model
from fzn_pyprop.preprocess.order import Order
from fzn_pyprop.preprocess.simplify import simplify
from fzn_pyprop.preprocess.symmetry.group import Group
from fzn_pyprop.preprocess.symmetry.structure import find_structure
from fzn_pyprop.search.contender import Tabulate, showing
from fzn_pyprop.search.job import Job
from fzn_pyprop.search.lookout import Lookout


class Breaking:
    def __init__(self, lookout: Lookout, group: Group, order: Order) -> None:
        self.method = lookout.method = "static" if lookout.options.symmetry == "auto" else lookout.options.symmetry
        self._lookout = lookout
        self._group = group
        self._order = order
        with lookout.timed():
            self._structure = find_structure(group, order)
        lookout.log(f"breaking symmetries by the method {self.method}")

    def prepare(self, model: Model, enumerating: bool, tabulate: Tabulate) -> Model:
        """Simplifying can drop solutions, so it comes after static breaking and spares what a dynamic method needs."""
        if self.method != "static":
            simplified = simplify(tabulate(showing(model, self._group.points.variables)), True).copy()
            simplified.outputs, simplified.spared = model.outputs, self._group.points.variables
            return simplified
        from fzn_pyprop.preprocess.symmetry.static import break_statically

        with self._lookout.timed():
            broken = break_statically(model, self._group, self._structure, self._order)
        return simplify(tabulate(broken), enumerating)

    def attach(self, job: Job) -> None:
        if self.method != "static":
            from fzn_pyprop.search.symmetry import break_dynamically

            with self._lookout.timed():
                break_dynamically(job, self._group, self._structure, self.method, job.options.nogoods)
