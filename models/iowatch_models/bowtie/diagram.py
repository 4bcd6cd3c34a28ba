"""A binary decision diagram, which keeps probabilities exact when an event appears more than once."""

from collections.abc import Sequence

FALSE, TRUE = 0, 1
MAX_STEPS = 200_000
MAX_CUT_SETS = 20_000
_MAX_STORED_SETS = 3_000_000
_LEAF = 1 << 30


class Diagram:
    """Boolean functions of numbered events. A function is the number of its node; children come first."""

    def __init__(self) -> None:
        self._nodes = [(_LEAF, FALSE, FALSE), (_LEAF, TRUE, TRUE)]  # Event; if it is absent; if present.
        self._numbers: dict[tuple[int, int, int], int] = {}
        self._choices: dict[tuple[int, int, int], int] = {}

    def event(self, number: int) -> int:
        return self._node(number, FALSE, TRUE)

    def _node(self, event: int, absent: int, present: int) -> int:
        if absent == present:
            return absent
        key = (event, absent, present)
        if key not in self._numbers:
            self._numbers[key] = len(self._nodes)
            self._nodes.append(key)
        return self._numbers[key]

    def choose(self, condition: int, then: int, otherwise: int) -> int:
        """If-then-else, from which every other operation follows."""
        if condition == TRUE or then == otherwise:
            return then
        if condition == FALSE:
            return otherwise
        if (then, otherwise) == (TRUE, FALSE):
            return condition
        key = (condition, then, otherwise)
        if key not in self._choices:
            if len(self._choices) >= MAX_STEPS:
                raise ValueError(f"the tree is too entangled to solve within {MAX_STEPS:,} steps; split it")
            first = min(self._nodes[each][0] for each in key)
            absent, present = zip(*(self._split(each, first) for each in key), strict=True)
            self._choices[key] = self._node(first, self.choose(*absent), self.choose(*present))
        return self._choices[key]

    def _split(self, function: int, event: int) -> tuple[int, int]:
        own, absent, present = self._nodes[function]
        return (absent, present) if own == event else (function, function)

    def at_least(self, k: int, functions: Sequence[int]) -> int:
        """True when k of the functions are: OR for k = 1, AND for all of them."""
        reached = [TRUE] + [FALSE] * k
        for seen, function in enumerate(reversed(functions), 1):
            still_useful = max(1, k - (len(functions) - seen))
            for count in range(min(k, seen), still_useful - 1, -1):
                reached[count] = self.choose(function, reached[count - 1], reached[count])
        return reached[k]

    def _inner_nodes(self, function: int) -> list[int]:
        found, stack = set(), [function]
        while stack:
            if (node := stack.pop()) > TRUE and node not in found:
                found.add(node)
                stack += self._nodes[node][1:]
        return sorted(found)

    def _probabilities(self, function: int, chances: Sequence[float]) -> dict[int, float]:
        found = {FALSE: 0.0, TRUE: 1.0}
        for node in self._inner_nodes(function):
            event, absent, present = self._nodes[node]
            found[node] = (1 - chances[event]) * found[absent] + chances[event] * found[present]
        return found

    def probability(self, function: int, chances: Sequence[float]) -> float:
        """For independent events."""
        return self._probabilities(function, chances)[function]

    def slopes(self, function: int, chances: Sequence[float]) -> list[float]:
        """P(function | event) − P(function | no event), for each event: the Birnbaum importance."""
        value = self._probabilities(function, chances)
        reach = dict.fromkeys(value, 0.0) | {function: 1.0}
        slopes = [0.0] * len(chances)
        for node in reversed(self._inner_nodes(function)):
            event, absent, present = self._nodes[node]
            slopes[event] += reach[node] * (value[present] - value[absent])
            reach[absent] += reach[node] * (1 - chances[event])
            reach[present] += reach[node] * chances[event]
        return slopes

    def minimal_sets(self, function: int) -> list[list[int]]:
        """The least sets of events that make a function without negation true."""
        sets: dict[int, set[int]] = {FALSE: set(), TRUE: {0}}  # Each set of events is a bit mask.
        stored = 0
        for node in self._inner_nodes(function):
            event, absent, present = self._nodes[node]
            # A set that suffices without this event is not minimal with it.
            sets[node] = sets[absent] | {each | 1 << event for each in sets[present] - sets[absent]}
            stored += len(sets[node])
            if len(sets[node]) > MAX_CUT_SETS:
                raise ValueError(f"the tree has more than the limit of {MAX_CUT_SETS:,} minimal cut sets")
            if stored > _MAX_STORED_SETS:
                raise ValueError("the tree is too entangled to list its minimal cut sets; split it")
        return [[i for i in range(mask.bit_length()) if mask >> i & 1] for mask in sets[function]]
