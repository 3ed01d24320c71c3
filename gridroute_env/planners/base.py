"""What our own planners have in common."""

from abc import ABC, abstractmethod
from collections.abc import Callable

from designer import Costs, InputError
from designer.toolkit import Array, count
from gridroute_env.planners.standstills import Standstills
from gridroute_env.planners.state import Episode, State
from gridroute_env.scenarios.policy import KnownByName
from gridroute_env.scenarios.scenario import Scenario


class BuiltInPlanner(KnownByName, ABC):
    """A planner that serves one episode at a time. A state of another makes it begin afresh."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.standstills: Standstills | None = None
        self._seed = 0
        self._episode: Episode | None = None
        self._answered: tuple[Episode, int] | None = None

    def reset(self, scenario: Scenario, costs: Costs, seed: int) -> None:
        """Forget the last episode, and take the seed of the next."""
        self._seed = count(seed, "seed")
        self.close()

    def __call__(self, state: State) -> Array:
        """(p,) actions. A step is planned once, however often it is asked for."""
        if not isinstance(state, State):
            raise InputError(f"a planner is called with a State, not {type(state).__name__}")
        return self.answer(state, self.plan)

    def answer(self, state: State, plan: Callable[[State], Array]) -> Array:
        """The same, by this `plan`. It is shown the robots that stand still as walls."""
        if not (self.standstills and self.standstills.watches(state)):
            self.standstills = Standstills(state)
        if self._answered != (state.episode, state.step):
            seen = self.standstills.view(state)
            self.enter(seen)
            self._actions = self.standstills.tell(state, plan(seen))
            self._answered = state.episode, state.step
        return self._actions.copy()

    def enter(self, state: State) -> None:
        """Begin the episode of `state`, unless it is the one in hand."""
        if state.episode is not self._episode:
            self.begin(state, self._seed)
            self._episode = state.episode

    def close(self) -> None:
        """Forget the last episode."""
        self._episode = self._answered = self.standstills = None

    @abstractmethod
    def begin(self, state: State, seed: int) -> None:
        """Set up what is remembered from step to step, or refuse agents that it cannot steer."""

    @abstractmethod
    def plan(self, state: State) -> Array:
        """(p,) the actions of one step."""

    def __repr__(self) -> str:
        return f"planner({self.name!r})"
