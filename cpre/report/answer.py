"""The first part of the page: the solution and its prices, or the evidence that there is no solution."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np

from cpre.arrays import Floats, Integers, distinct
from cpre.formats.declarations import Index, Kind
from cpre.report import markup
from cpre.report.markup import limits, number
from cpre.report.plots import BORDER
from cpre.report.quantities import Quantity, quantities_of
from cpre.report.solution_plots import solution_plot
from cpre.report.text import counted
from cpre.report.values import Values, values_of
from cpre.result import Result

MOST_PLOTS, MOST_PRICE_PLOTS = 16, 4
MOST_SINGLES, MOST_AS_BARS = 30, 200  # values without an index: in a table, as bars, and beyond that as a line
SHORT_TABLE = 8  # rows; a longer one stands beside the plots
LISTED_PRICES, PRICES_OF_ONE_NAME = 12, 3
LISTED_EVIDENCE = 30
LISTED_VIOLATIONS = 8
PRICE_TRACE = 1e-8  # of the largest price
HEADINGS = {"optimal": "Solution", "infeasible": "The point at which the search ended"}
PRICE = "A price is the change of the optimal objective for each unit by which the limit rises."
CONFLICT = "At least one of these must give way."
RAY = "They move in these proportions. A bound or a constraint on one of them may be missing."


class Answer:
    def __init__(self, result: Result) -> None:
        self.result, self.quantities = result, quantities_of(result._problem)
        self.values = cache(partial(values_of, result))

    def sections(self) -> str:
        if self.result.status == "unbounded":  # the point lies arbitrarily far along the ray
            return self._ray()
        if self.result.status == "optimal":
            return self._solution() + self._prices()
        return markup.columns(self._conflict(), self._violations()) + self._solution()

    def _solution(self) -> str:
        rows: list[Sequence[str]] = []
        drawn: list[tuple[Quantity, Values]] = []
        for kind in ("variable", "defined"):
            whole, singles = self.values(kind), self.quantities.singles[kind]
            indexed = [each for each in self.quantities.indexed if each.kind == kind]
            if len(singles) > MOST_SINGLES:
                indexed.append(_in_order(kind, singles, whole))
            else:
                rows += [_row(whole.names[member], whole, member) for member in singles.tolist()]
            for quantity in indexed:
                own = whole.take(quantity.members)
                if len(own.values) == 1:
                    rows.append(_row(whole.names[quantity.members[0]], own, 0))
                elif _is_constant(own):
                    rows.append(_row(f"{_title(quantity)}, all {len(own.values):,}", own, 0))
                else:
                    drawn.append((quantity, own))
        is_wide = len(drawn) == 1 and len(rows) <= SHORT_TABLE
        plots = [_figure(quantity, _title(quantity), own, is_wide) for quantity, own in drawn[:MOST_PLOTS]]
        has_bounds = any(BORDER in plot for plot in plots)
        listed = markup.table(("Name", "Value", "Bounds", "At"), rows[: 2 * MOST_SINGLES])
        above, beside = (f'<div class="short">{listed}</div>', "") if len(rows) <= SHORT_TABLE else ("", listed)
        left_out = max(len(drawn) - MOST_PLOTS, 0) + max(len(rows) - 2 * MOST_SINGLES, 0)
        return markup.section(
            "answer",
            HEADINGS.get(self.result.status, "The best point found"),
            listed and above,
            plots[0] if is_wide else markup.columns(beside and f'<div class="tall">{beside}</div>', *plots),
            markup.paragraph("Orange marks are bounds." * has_bounds, "key"),
            markup.paragraph(f"{counted(left_out, 'more name')} can be found under All values." if left_out else ""),
        )

    def _prices(self) -> str:
        rows, variables = self.values("constraint"), self.values("variable")
        prices = np.concatenate([rows.prices, np.where(variables.lower < variables.upper, variables.prices, 0.0)])
        sizes = np.abs(prices)
        binding = np.flatnonzero(sizes > PRICE_TRACE * sizes.max(initial=0.0))
        if not len(binding):
            return ""
        listed = []
        for entry in self._dearest(binding, sizes, len(rows.values)):
            values, member = (rows, entry) if entry < len(rows.values) else (variables, entry - len(rows.values))
            bound = "" if values is rows else "bound of "
            listed.append((bound + values.names[member], _active_limit(values, member), number(prices[entry], 5)))
        shown = f"{len(binding):,} bind. These are the dearest of each name." * (len(binding) > len(listed))
        varying = [
            (quantity, own)
            for quantity in self.quantities.indexed
            if quantity.kind == "constraint"
            and np.count_nonzero(own := rows.prices[quantity.members]) > PRICES_OF_ONE_NAME
            if np.ptp(own) > np.abs(own).max() * 1e-4 and np.abs(own).max() > PRICE_TRACE * sizes.max()
        ]
        plots = [_figure(each, f"Price of {_title(each)}", _unbounded(own)) for each, own in varying[:MOST_PRICE_PLOTS]]
        table = markup.table(("Constraint", "Limit", "Price"), listed)
        content = markup.columns(f'<div class="tall">{table}{markup.paragraph(shown, "key")}</div>', *plots)
        return markup.section("binding", "Binding constraints", markup.paragraph(PRICE), content)

    def _dearest(self, binding: Integers, sizes: Floats, row_count: int) -> list[int]:
        """One name's many members must not crowd out the other names."""
        ranked = binding[np.argsort(-sizes[binding], kind="stable")]
        if len(ranked) <= LISTED_PRICES:
            return ranked.tolist()
        groups = np.full(len(sizes), -1)
        for group, quantity in enumerate(self.quantities.indexed):
            if quantity.kind != "defined":
                groups[quantity.members + row_count * (quantity.kind == "variable")] = group
        order = np.argsort(groups[ranked], kind="stable")
        sorted_groups, places = groups[ranked][order], np.empty(len(ranked), np.int64)
        places[order] = np.where(
            sorted_groups < 0, 0, np.arange(len(order)) - np.searchsorted(sorted_groups, sorted_groups)
        )
        share = max(PRICES_OF_ONE_NAME, LISTED_PRICES // len(distinct(sorted_groups)))
        chosen = np.flatnonzero(places < share)
        return ranked[np.sort(chosen[np.argsort(places[chosen], kind="stable")[:LISTED_PRICES]])].tolist()

    def _conflict(self) -> str:
        if not (wanted := self.result.conflict[:LISTED_EVIDENCE]):
            return ""
        rows = []
        for kind, word in (("constraint", "constraint"), ("variable", "bound")):
            values = self.values(kind)
            members = np.flatnonzero(np.fromiter(map(set(wanted).__contains__, values.names), bool)).tolist()
            rows += [(values.names[k], word, limits(values.lower[k], values.upper[k]) or "none") for k in members]
        more = len(self.result.conflict) - len(wanted)
        return markup.section(
            "conflict",
            "The conflict",
            markup.paragraph(CONFLICT if len(rows) > 1 else ""),
            markup.table(("Name", "Kind", "Limit"), rows[:LISTED_EVIDENCE]),
            markup.paragraph(f"The JSON report lists {more:,} more under conflict." if more else ""),
        )

    def _violations(self) -> str:
        rows = self.values("constraint")
        excess = np.where(np.isfinite(rows.values), np.fmax(rows.lower - rows.values, rows.values - rows.upper), np.inf)
        violated = np.flatnonzero((excess > 0) & ~(rows.at_lower | rows.at_upper))
        worst = violated[np.argsort(-excess[violated], kind="stable")[:LISTED_VIOLATIONS]].tolist()
        listed = [
            (rows.names[k], number(rows.values[k]), limits(rows.lower[k], rows.upper[k]), number(excess[k], 4))
            for k in worst
        ]
        more = f"{len(violated) - len(worst):,} more are violated by less." * (len(violated) > len(worst))
        table = markup.table(("Constraint", "Value", "Limit", "Violated by"), listed)
        return markup.section("worst", "Violated constraints", table, markup.paragraph(more))

    def _ray(self) -> str:
        names, moves = list(self.result.ray), np.fromiter(self.result.ray.values(), float)
        leading = np.argsort(-np.abs(moves), kind="stable")[:LISTED_EVIDENCE].tolist()
        rows = [(names[k], abs(moves[k]), f"{'rises' if moves[k] > 0 else 'falls'}, {moves[k]:+.3g}") for k in leading]
        more = len(names) - len(leading)
        return markup.section(
            "ray",
            "The variables that run away",
            markup.paragraph(RAY if rows else ""),
            markup.bars(rows),
            markup.paragraph(f"The JSON report lists {more:,} more under ray." if more else ""),
        )


def _in_order(kind: Kind, singles: Integers, whole: Values) -> Quantity:
    order = np.arange(len(singles))
    if len(singles) <= MOST_AS_BARS:
        index = Index("index", [whole.names[member] for member in singles.tolist()], order, False, None)
    else:
        index = Index("position in the model", [], order, True, singles.astype(float) + 1)
    return Quantity(kind, f"{whole.names[singles[0]]} … {whole.names[singles[-1]]}", singles, (index,))


def _title(quantity: Quantity) -> str:
    names = [index.name for index in quantity.indices]
    is_named = all(name.isidentifier() and name not in ("index", "number") for name in names)
    return f"{quantity.name}[{', '.join(names)}]" if is_named else quantity.name


def _unbounded(values: Floats) -> Values:
    endless, zeros = np.full(len(values), np.inf), np.zeros(len(values))
    return Values((), values, -endless, endless, zeros, zeros)


def _is_constant(own: Values) -> bool:
    """A plot would show only the last digits' noise."""
    if not np.isfinite(own.values).any():
        return True
    is_pinned = any(
        at.all() and markup.is_uniform(bound) for at, bound in ((own.at_lower, own.lower), (own.at_upper, own.upper))
    )
    return bool(
        np.ptp(own.values) <= 1e-7 * np.abs(own.values).max()
        or (is_pinned and np.ptp(own.values) <= 1e-3 * own.slack.max())
    )


def _row(name: str, values: Values, member: int) -> tuple[str, ...]:
    lower, upper = values.lower[member], values.upper[member]
    side = "lower bound" if values.at_lower[member] else "upper bound" if values.at_upper[member] else ""
    return name, number(values.values[member]), limits(lower, upper), side if lower < upper else ""


def _active_limit(values: Values, member: int) -> str:
    lower, upper = values.lower[member], values.upper[member]
    if lower == upper:
        return limits(lower, upper)
    return limits(lower, np.inf) if values.at_lower[member] else limits(-np.inf, upper)


def _figure(quantity: Quantity, title: str, own: Values, is_wide: bool = False) -> str:
    notes = []
    if markup.is_uniform(own.lower) and markup.is_uniform(own.upper) and (text := limits(own.lower[0], own.upper[0])):
        notes.append(f"bounds {text}")
    free = own.lower < own.upper
    counts = {
        "at lower": np.count_nonzero(own.at_lower & free),
        "at upper": np.count_nonzero(own.at_upper & free),
        "fixed": np.count_nonzero(~free),
        "undefined": np.count_nonzero(~np.isfinite(own.values)),
    }
    if found := [f"{count:,} {words}" for words, count in counts.items() if count]:
        notes.append(", ".join(found))
    drawable = replace(own, values=np.where(np.abs(own.values) < 1e100, own.values, np.nan))
    plot, remark = solution_plot(quantity, drawable, is_wide) if np.isfinite(drawable.values).any() else ("", "")
    return markup.figure(title, " · ".join(filter(None, [*notes, remark])), plot)
