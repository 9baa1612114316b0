"""The transmission rule in Appendix A of Asllani and Ettkin 2010, exactly as it is published.

It uses only the model's public interface, such as `on_stage`, `infect`, `health` and `rng`.
"""

import numpy as np

from ...agents import Person
from ..model.epidemic_model import EpidemicModel

# The engine's own transmission is off, and there is one index case, as in the paper. The run is
# long because, near 60% coverage, each case infects just one more, in a chain that lasts for years.
SETTINGS = {"disease.r0": 0, "seeding.infections": 1, "days": 7300}

_FIRST_CARE = ("self_care", "physician", "emergency")


class PublishedRule:
    """Each case infects several people at once, on entering their first stage of care or self-care.

    The number is R0 ± 1 times the share that is still susceptible, rounded down. The paper
    subtracts the recovered from that share, although it has already subtracted them as infected.
    """

    def __init__(self, model: EpidemicModel, r0: float, herd_immunity: bool = True) -> None:
        self._model, self._r0, self._herd_immunity = model, r0, herd_immunity
        self._susceptible = model.rng.permutation(
            np.flatnonzero(np.asarray(model.health) == "susceptible")
        )
        self._people, self._immunized = len(model.health), model.counts["vaccinated"]
        self._index_cases = self._infected = model.counts["infections"]
        self._recovered: set[Person] = set()
        for stage in _FIRST_CARE:
            model.on_stage(stage, self._transmit)
        for stage in ("self_care", "recovered"):  # people in self-care count as recovered at once
            model.on_stage(stage, self._recovered.add)
        model.on_stage("dead", self._die)

    def _transmit(self, case: Person) -> None:
        left = self._people - self._immunized - self._infected
        share = (left - len(self._recovered)) / self._people if self._herd_immunity else 1
        newly = int((self._r0 + self._model.rng.uniform(-1, 1)) * share)
        if left > 0 and newly > 0:
            taken = self._infected - self._index_cases
            self._model.infect(self._susceptible[taken : taken + newly].tolist(), source=case)
            self._infected += newly

    def _die(self, _: Person) -> None:
        self._people -= 1
