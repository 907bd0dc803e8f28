"""Search a model by cases, in an engine of its own, when its wide variables fail value by value."""

from fzn_pyprop.preprocess.case_split import split_cases
from fzn_pyprop.preprocess.variant import Variant
from fzn_pyprop.search.instance import Instance
from fzn_pyprop.search.share import Share
from fzn_pyprop.search.shared import Shared
from fzn_pyprop.search.subsolvers.annotated import AnnotatedSearch


class CaseSearch(AnnotatedSearch):
    """Where annotations choose the one solution that is wanted, it can only prove that there is none."""

    def __init__(self, shared: Shared) -> None:
        super().__init__(Instance(Variant(split_cases(shared.model, shared.parameters)), shared))
        self.instance.share = Share(*self.parameters.cases_share)
        self.share = Share(1 if shared.is_free else self.parameters.share_of_cases_beside_annotations)
        self.instance.offers_solutions = shared.is_free or self.instance.optimising
