"""Carries out rules' orders among the agents."""

from typing import Any

from ..engine.campaigns import hold_round
from ..engine.driver import Engine
from ..engine.scheduled_actions import Schedule
from ..inputs.calendar import Calendar
from ..inputs.vaccination_programme import Round
from ..interventions.decisions import KINDS, Campaign, Coverage, Decision, Order, Transmission
from ..interventions.rule_runner import RuleRunner
from ..scenario.schema import YEAR_DAYS, Scenario
from .recorder import Recorder

# Just after a period's end, so that its row is closed, and what a rule does falls in the next.
_A_MOMENT_DAYS = 1e-7
_OCCASIONS = 1 << 30  # past those of the scenario's own campaigns


class RuleEffects:
    """Keeps a `RuleRunner`'s appointments."""

    def __init__(
        self,
        rule_runner: RuleRunner,
        scenario: Scenario,
        engine: Engine,
        recorder: Recorder,
        calendar: Calendar | None,
    ) -> None:
        self._rule_runner, self._scenario, self._engine = rule_runner, scenario, engine
        self._recorder, self._calendar = recorder, calendar
        self._period_days = YEAR_DAYS if calendar else scenario.days_per_step
        self.rate = engine.state.parameters.transmission_rate  # the scenario's own

    def book(self, schedule: Schedule) -> None:
        """If there are any rules."""
        if self._rule_runner:
            schedule.add(self._ask, self._period_days + _A_MOMENT_DAYS, self._period_days)

    def _ask(self, _: object) -> None:
        periods = round(self._engine.day / self._period_days)
        orders = self._rule_runner.ask(
            periods, lambda last_only: self._recorder.lanes(last_only=last_only)
        )
        for number, order in enumerate(orders):
            self._obey(order, _OCCASIONS + 4096 * periods + number)

    def _obey(self, order: Order, occasion: int) -> None:
        match order:
            case Campaign(low, high, coverage, places):
                chance = self._scenario.vaccination.chance_for(coverage)
                hold_round(self._engine, Round(0, low, high, chance, places), occasion)
            case Coverage() if self._calendar:
                self._calendar.programme.set_coverage(*order)
            case Transmission(factor):
                self._engine.set_rate(self.rate * factor)

    def state(self) -> list[Any]:
        """The decisions so far, for a checkpoint."""
        return [
            [time, rule, type(order).__name__.lower(), [*order]]
            for time, rule, order in self._rule_runner.decisions
        ]

    def resume(self, saved: list[Any]) -> None:
        """Take up those that still hold. The saved contacts were drawn at their rate."""
        self._rule_runner.decisions = [
            Decision(time, rule, KINDS[kind](*values)) for time, rule, kind, values in saved
        ]
        for *_, order in self._rule_runner.decisions:
            if isinstance(order, Transmission):
                self._engine.set_rate(self.rate * order.factor, draw_again=False)
            elif isinstance(order, Coverage):
                self._obey(order, 0)
