"""The order in which a plan's chunks run."""

from fastargo.engine.stage import Stage
from fastargo_kernels import Ints


class Agenda:
    """The chunks still to run, and which is best to run next."""

    def __init__(self, stages: dict[str, Stage], needed: dict[str, list[str]]) -> None:
        self._stages, self._needed = stages, needed
        self._waiting = [name for name, stage in stages.items() if stage.missing.any()]
        self._ready: dict[str, list[tuple[Ints, Ints]]] = {}
        self.running: list[str] = []
        # For each stage, the length of the longest chain of stages that wait for it.
        self._chains = dict.fromkeys(needed, 0)
        for name in reversed(needed):
            for need in needed[name]:
                self._chains[need] = max(self._chains[need], self._chains[name] + 1)

    def take(self, workers: int) -> tuple[str, Ints, Ints] | None:
        """The next chunk's stage name, origins and locations, or None if no chunk is ready."""
        unfinished = {*self._waiting, *self._ready, *self.running}
        for name in [name for name in self._waiting if unfinished.isdisjoint(self._needed[name])]:
            self._waiting.remove(name)
            self._ready[name] = list(self._stages[name].chunks(workers))
        if not self._ready:
            return None
        # Python code holds the GIL, so prefer to run one such chunk beside chunks of kernels.
        kernels_next = not all(self._in_kernels(name) for name in self.running)
        name = max(
            self._ready, key=lambda n: (self._in_kernels(n) == kernels_next, self._chains[n])
        )
        origins, places = self._ready[name].pop()
        if not self._ready[name]:
            del self._ready[name]
        self.running.append(name)
        return name, origins, places

    def _in_kernels(self, name: str) -> bool:
        return self._stages[name].model.releases_gil
