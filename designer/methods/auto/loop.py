"""The default method: Algorithm 1's gradient, with steps that need no tuning.

Smoothing and steps are fractions of a typical link cost, so the scale of the prices does not
matter. Each price takes its own Adam step, and every iterate is judged by its exact equilibrium.
Collisions that the gradient leaves are annealed away, and the best iterate's prices are trimmed.
"""

from dataclasses import dataclass
from functools import partial

from designer.methods.auto.balance import balance
from designer.methods.auto.descent import Descent
from designer.methods.auto.finish import finish
from designer.methods.auto.judging import judge
from designer.methods.auto.repair import Repair
from designer.methods.auto.schedule import Schedule
from designer.methods.auto.setup import Setup
from designer.methods.auto.state import Iterate, Search
from designer.methods.problem import Problem
from designer.methods.progress import STOPPED, Callback, DesignResult, Progress, State

# Corridors are laid afresh this often, which is also when a checkpoint needs no solver state.
_ROUND = 10
_VERDICTS = {
    True: "reached its target",
    False: "missed its target",
    None: "went as low as it could",
}


@dataclass
class AutoMethod:
    """See the module. `smoothing` and `step_size` replace those of the first phase."""

    problem: Problem
    smoothing: float | None = None
    step_size: float | None = None
    max_iterations: int = 1000
    tolerance: float = 0.0
    seed: int = 0

    def run(self, callback: Callback | None, resume: State | None) -> DesignResult:
        """Judge the iterate, report it, and balance, descend or repair, until the schedule ends."""
        problem = self.problem
        setup = Setup(self.problem, self.seed)
        schedule = Schedule(setup, self.smoothing, self.step_size)
        descent = Descent(setup, schedule.phases)
        repair = Repair(setup)
        flows = None
        search = Search.unpacked(resume) if resume else setup.new_search()
        result = partial(finish, setup, search, tolerance=self.tolerance)
        while True:
            done = len(search.history)
            checkpoint = None
            if done % _ROUND == 0 or schedule.stage(search) is not None:
                descent.forget()
                flows = None
                checkpoint = search.packed()
            flows = judge(setup, search, flows)
            now, best = search.now, search.best

            share = max(schedule.share_done(search), done / max(self.max_iterations, 1))
            costs = problem.costs(now.b, now.designed)
            progress = Progress(done, share, now.value, best.value, costs, flows, checkpoint)
            if callback and callback(progress):
                return result(best, STOPPED)
            if self._on_target(now) and (reached := result(now, _VERDICTS[True])).converged:
                return reached
            phase = search.phase
            search.phase = schedule.next_phase(search)
            if search.phase >= schedule.end:
                return result(best, _VERDICTS[best.met])
            if done >= self.max_iterations:
                return result(best, "reached max_iterations")

            if (stage := schedule.stage(search)) is not None:
                repair.step(search, stage, schedule.haste)
            elif schedule.balances(search):
                balance(setup, search, flows)
            else:
                flows = flows if search.phase == phase else descent.restart(search)
                descent.step(search, flows)

    def _on_target(self, it: Iterate) -> bool:
        below = self.tolerance > 0 and it.value < self.tolerance
        return below or bool(it.met and self.problem.only_targets)
