"""Search a model by cases, in an engine of its own, when its wide variables fail value by value."""

from fzn_pyprop.preprocess.case_split import split_cases
from fzn_pyprop.preprocess.variant import Variant
from fzn_pyprop.search.instance import Instance
from fzn_pyprop.search.share import Share
from fzn_pyprop.search.shared import Shared
from fzn_pyprop.search.subsolvers.annotated import AnnotatedSearch


class CaseSearch(AnnotatedSearch):
    """Where annotations order the solutions, it gives only proofs: it drops a solution, and waits for a new cutoff."""

    def __init__(self, shared: Shared) -> None:
        super().__init__(Instance(Variant(split_cases(shared.model, shared.parameters)), shared))
        self.instance.share = Share(*self.parameters.cases_share)
        self._beaten: set[int | None] = set()

    @property
    def weight(self) -> float:
        return 1 if self.shared.is_free else self.parameters.weight_of_proofs * (self.shared.cutoff not in self._beaten)

    def search(self) -> bool:
        found = super().search()
        if found and not self.shared.is_free:
            self._beaten = {self.shared.cutoff}
            self.instance.loop.return_to_root()
        return found and self.shared.is_free
