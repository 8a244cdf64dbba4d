"""All that the solver asks of a model: a way in which vehicles answer the demand.

In the plain model, the nearest vehicle serves each point. Another model is a folder here, with

- a subclass of `Instance`, whose `priced` gives the true cost of a plan. It sets `nearest_serves`
  and `breaks_ties` where they differ;
- a subclass of `ModelSearch`, entered in `SEARCH_OF` under the class of the instance;
- if `geomfl.solve` is to offer it, a subclass of `MatrixModel`, which matrices.py picks.

A model that only gives each wait another price needs none of these: it is a `Service`.
"""

from geomfl.errors import GeomflError
from geomfl.options import SearchOptions
from geomfl.solver.bound.certificate import Certificate
from geomfl.solver.instance import Instance
from geomfl.solver.mip.exact import exact
from geomfl.solver.search.local import local, require_feasible_neighbourhood
from geomfl.solver.search.rounds import close_gap, first_plan, sampled_start
from geomfl.solver.search.search_state import Search


class ModelSearch(Search):
    """The steps of which the methods are made, as the plain model takes them.

    Another model overrides `auto` and `exact`, and `polish` if it allows --method=local.
    """

    flag = ""
    """The option that picks the model, for messages."""

    def auto(self, options: SearchOptions, warm: Certificate | None) -> list[str]:
        """Improve the plan and the bound until the gap is reached or stalls. Return warnings."""
        instance = self.instance
        sampled = sampled_start(self) if self.gap > 0 and warm is None else None
        if self.gap > 0 and not (warm or sampled):
            first_plan(self)
        if self.gap > 0:
            close_gap(self, options["gap"], warm or sampled, sampled)
        if self.gap > 0 and 1 in (instance.vehicles, instance.rule.most_moves):
            self.best_single_move()
        self.polish()
        if options["swaps"] > 1 and self.gap > 0 and instance.rule.rematches:
            try:
                require_feasible_neighbourhood(self, options["swaps"], steps=2)
            except GeomflError as error:
                return [f"Only single swaps were tried. {error}"]
            local(self, options["swaps"], options["epsilon"])
        return []

    def exact(self) -> str | None:
        """After `auto` has left a gap, close it. Failing that, return the reason."""
        return exact(self)

    def settle(self, options: SearchOptions) -> list[str]:
        """After any method, take another plan for an aim that has no proof. Return warnings."""
        return []

    def break_ties(self) -> None:
        """Make the single swaps that a slight change in the costs of moves has made worth while."""
        self.polish()


SEARCH_OF: dict[type[Instance], type[ModelSearch]] = {Instance: ModelSearch}
"""The search for each class of instance. A model adds its own where it defines it."""
