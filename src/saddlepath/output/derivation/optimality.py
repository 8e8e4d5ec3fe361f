"""The first half of a derivation: from the problem to the equations of equilibrium."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from saddlepath.expressions.algebra import tidy
from saddlepath.expressions.graph import KINKS, ONE, ZERO, Expr, shifted, size, sym, symbols, walk
from saddlepath.expressions.relation import Relation
from saddlepath.model.economy import Economy, expand
from saddlepath.model.optimality.abbreviate import abbreviate, abbreviations, cancelled, with_ratios
from saddlepath.model.optimality.conditions import (
    Constraint,
    chosen_defines,
    conditions,
    plain_aggregates,
    unused_stem,
)
from saddlepath.model.optimality.multipliers import as_relation, eliminate
from saddlepath.model.optimality.recursion import in_terms_of_value
from saddlepath.model.problem import Problem
from saddlepath.output.derivation.formulas import DerivationStep, Formula, FormulaWriter
from saddlepath.text import Text, joined


def _worked_out(body: Expr, economy: Economy) -> Expr:
    """A define as written, unless diff(…) has left something in it to cancel."""
    return min(body, tidy(body, economy.dated), key=size)


class OptimalityDerivation:
    """`binding` is None where no steady state tells which inequalities bind."""

    def __init__(self, economy: Economy, binding: Collection[int] | None) -> None:
        self.economy, self.binding = economy, binding
        self.conditions = agent = conditions(economy, keep_prices=True)
        # The problems as the user wrote them, but with a name for each value.
        self._problems = [
            (written.with_value(derived.problem.value), derived.constraints)
            for written, derived in zip(economy.problems, agent.agents, strict=True)
        ]
        values = {problem.value for problem, _ in self._problems}
        self.writer = FormulaWriter(economy, agent.dated | values)
        self._limits = [c for c in agent.constraints if c.inequality]
        self._slack = [c for c in self._limits if binding is not None and c.index not in binding]
        self._known = abbreviations(economy, chosen_defines(economy))
        remaining, self.eliminated = eliminate(economy, agent, self._slack, for_reading=True)
        self._remaining = [
            cancelled(self._short(cancelled(r, agent.positive, agent.dated)), (), agent.dated)
            for r in remaining
        ]

    def sections(self) -> Iterator[DerivationStep]:
        yield self._problem()
        if self.economy.stops:
            yield self._stopping()
            # What is carried into tomorrow is worth less, or nothing, if one may stop then.
            if self.economy.states or not self.economy.choices:
                return
        yield self._lagrangian()
        yield self._first_order()
        if self.economy.horizon is not None and self.economy.states:
            yield self._last_period()
        if any(body is not ZERO for body in self.eliminated.values()) or self._slack:
            yield self._without_multipliers()
        if not all(self._is_plain_sum(problem) for problem, _ in self._problems):
            yield from self._discount_factors()

    def equations(self) -> list[Relation]:
        """Those of equilibrium: with K = k imposed, and with the defines kept by name."""
        economy, plain = self.economy, plain_aggregates(self.economy)

        def impose(root: Expr) -> Expr:
            return expand(root, plain, economy.dated)

        held = [c for c in self.conditions.constraints if c not in self._slack]
        own = [*self._remaining, *(replace(self._written(c), op="=") for c in held)]
        own += self.conditions.recursions
        defines = [
            Relation(sym(x), "=", _worked_out(f, economy)) for x, f in economy.defines.items()
        ]
        imposed = [relation.map(impose) for relation in (*own, *economy.equations, *defines)]
        means = [Relation(sym(name), "=", body) for name, body in economy.aggregates.items()]
        return [*imposed, *means]

    def _written(self, constraint: Constraint) -> Relation:
        return self.economy.constraints[constraint.index]

    def _short(self, relation: Relation) -> Relation:
        left, right = (
            abbreviate(side, self._known, self.conditions.dated)
            for side in (relation.left, relation.right)
        )
        return replace(relation, left=left, right=right)

    def _total(self, problem: Problem, start: tuple[str, str], added: Sequence[Expr]) -> Formula:
        """What is maximised, plus `added` in each period, after the text and LaTeX in `start`."""
        write, horizon, label = self.writer, problem.horizon, problem.agent
        if not self._is_plain_sum(problem):
            body = sum(added, problem.going_on)
            return Formula(start[0] + write.text(body), start[1] + write.latex(body), label)
        body = sum(added, problem.objective)
        period = sym("#") - (0 if horizon is None else 1)
        text = write.text(problem.discount**period * body).replace("#", "t")
        # Brackets of a fixed size let a long line break inside them.
        weight = write.latex(problem.discount**period).replace("#", "t")
        latex = rf"{weight} \Big[{write.latex(body)}\Big]"
        if horizon is None:
            text, latex = f"sum(t >= 0) {text}", rf"\sum_{{t=0}}^{{\infty}} {latex}"
        else:
            text = f"sum(t = 1 to {horizon}) {text}"
            latex = rf"\sum_{{t=1}}^{{{write.latex(horizon)}}} {latex}"
        if write.uncertain:
            text, latex = f"E {text}", rf"\mathrm{{E}} {latex}"
        return Formula(start[0] + text, start[1] + latex, label)

    def _is_plain_sum(self, problem: Problem) -> bool:
        """Whether it can be written as a sum over time of beta^t*u."""
        varies = any(s.name in self.economy.dated for s in symbols(problem.discount))
        return problem.is_sum and not (problem.is_static or varies)

    def _statement(self, problem: Problem) -> Iterator[Formula]:
        write = self.writer
        chosen = ",".join(write.latex(sym(name)) for name in problem.choices)
        start = (f"max over {', '.join(problem.choices)} of ", rf"\max_{{{chosen}}}\;")
        if not (problem.is_static or self._is_plain_sum(problem)):
            value = sym(problem.value)
            start = f"{value} = {start[0]}", f"{write.latex(value)} = {start[1]}"
        yield self._total(problem, start if chosen else ("", ""), ())
        if problem.terminal is not ZERO:
            terminal = write.text(problem.terminal), write.latex(problem.terminal)
            yield Formula(*terminal, Text("after the last period"))
        yield from (
            write.formula(replace(c, caption=Text("constraint"))) for c in problem.constraints
        )

    def _problem(self) -> DerivationStep:
        write, economy = self.writer, self.economy
        lines = [line for problem, _ in self._problems for line in self._statement(problem)]
        lines += [
            write.formula(
                Relation(sym(name), "=", _worked_out(body, economy), caption=Text("definition"))
            )
            for name, body in economy.defines.items()
        ]
        given = ", ".join((*economy.aggregates, *economy.variables))
        note = Text(
            "The agent takes as given {given}, and whatever depends on them alone.", given=given
        )
        if len(economy.problems) > 1:
            note = given = Text("Each agent takes as given all that it does not choose.")
        notes = joined([note if given else "", *economy.notes], "\n")
        return DerivationStep("problem", "The problem", lines, notes)

    def _stopping(self) -> DerivationStep:
        write, problem = self.writer, self.economy.problem
        assert problem and problem.stop
        stop = problem.stop
        reward, value = stop.reward, sym("#")
        taken = {*self.economy.dated, *self.economy.parameters}
        v, a = (next((x for x in names if x not in taken), names[0]) for names in ("VWUJ", "adhm"))
        forms = []
        for form, today, later, annuity in (
            (write.text, v, f"E_t({v}(+1))", a),
            (write.latex, f"{v}_t", rf"\mathrm{{E}}_t\left[{v}_{{t+1}}\right]", f"{a}_t"),
        ):
            stopped = form(value * reward if stop.flow else reward).replace("#", annuity)
            continued = form(problem.objective + problem.discount * value).replace("#", later)
            forms.append((today, f"{stopped}, {continued}"))
        text, latex = (
            "{} = max({})".format(*forms[0]),
            r"{} = \max\left({}\right)".format(*forms[1]),
        )
        note = Text("Stopping is a comparison of values, and has no first-order condition.")
        if stop.flow:
            note += " " + Text(
                "Here {a} is the discounted number of periods left, this one included.", a=a
            )
        if problem.choices:
            note += " " + Text("Going on, the agent also makes the best choices.")
        return DerivationStep("bellman", "The Bellman equation", [Formula(text, latex)], note)

    def _lagrangian(self) -> DerivationStep:
        def priced(constraint: Constraint) -> Expr:
            written = self._written(constraint)
            gap = written.residual if constraint.inequality else written.right - written.left
            return sym(constraint.multiplier) * gap

        lines = [
            self._total(problem, ("L = ", r"\mathcal{L} = "), [priced(c) for c in constraints])
            for problem, constraints in self._problems
        ]
        return DerivationStep("lagrangian", "The Lagrangian", lines)

    def _first_order(self) -> DerivationStep:
        agent, write = self.conditions, self.writer
        lines = [self._condition(name, root) for name, root in agent.stationarity.items()]
        for constraint in self._limits:
            price, gap = sym(constraint.multiplier), self._written(constraint).residual
            pair = Relation(price, ">=", ZERO), Relation(price * gap, "=", ZERO)
            first, second = map(write.formula, pair)
            texts = f"{first.text},  {second.text}", rf"{first.latex},\quad {second.latex}"
            lines.append(Formula(*texts, Text("complementary slackness")))
        return DerivationStep(
            "first_order", "First-order conditions", lines, joined(self._caveats())
        )

    def _condition(self, name: str, root: Expr) -> Formula:
        relation = as_relation(self.economy, name, root, self.conditions.dated)
        return self.writer.formula(
            replace(self._short(relation), caption=Text("for {name}", name=name))
        )

    def _caveats(self) -> Iterator[str]:
        lagrangians, choices = [a.lagrangian for a in self.conditions.agents], self.economy.choices
        if self.economy.horizon is not None:
            yield Text("Terms dated after the last period drop out.")
        elif self.economy.states:
            yield Text("A transversality condition rules out paths that explode.")
        if any(term.lead < 0 and not term.terminal for term in self.conditions.terms):
            yield Text(
                "The problem holds future choices: these are the conditions under commitment."
            )
        if self.economy.policy_slopes:
            yield Text("The numbers are the slopes of next period's policy in today's stocks.")
        kinks = (node for node in walk(lagrangians) if node.op in KINKS)
        if any(s.name in choices for s in symbols(*kinks)):
            yield Text("They hold only away from the problem's kinks and steps.")

    def _last_period(self) -> DerivationStep:
        last = {name: self.conditions.condition(name, 0) for name in self.economy.states}
        lines = [self._condition(name, root) for name, root in last.items()]
        return DerivationStep("last_period", "In the last period", lines)

    def _without_multipliers(self) -> DerivationStep:
        values = [Relation(sym(name), "=", body) for name, body in self.eliminated.items()]
        lines = [self.writer.formula(r) for r in (*map(self._short, values), *self._remaining)]
        notes = [] if self.binding is None else list(self._inequalities(self._limits))
        equalities = (c.multiplier for c in self.conditions.constraints if not c.inequality)
        if kept := [name for name in equalities if name not in self.eliminated]:
            notes.append(
                Text(
                    "Kept, as no plain condition of today gives it: {names}.", names=", ".join(kept)
                )
            )
        title = "With the multipliers eliminated"
        return DerivationStep("optimality", title, lines, joined(notes, "\n"))

    def _discount_factors(self) -> Iterator[DerivationStep]:
        """M = dF/dV(+1) * lambda(+1)/lambda, for the budget that holds what the agent enjoys."""
        dated, lines = self.conditions.dated, []
        symbol = sym(unused_stem(self.economy, "M"), 1)
        write = FormulaWriter(self.economy, dated | {symbol.name})
        for agent in self.conditions.agents:
            problem = agent.problem
            if problem.is_static or problem.stop or not problem.choices:
                continue
            enjoyed = {s for s in symbols(problem.reward) if s.name in problem.choices}
            budgets = (c for c in agent.constraints if not enjoyed.isdisjoint(symbols(c.gap)))
            price = ONE
            if budget := next((c for c in budgets if c not in self._slack), None):
                price = self.eliminated.get(budget.multiplier, sym(budget.multiplier))
            if price is not ZERO:
                factor = in_terms_of_value(problem, problem.discount) * shifted(price, 1, dated)
                body = with_ratios(tidy(factor / price, dated), dated)
                lines.append(write.verbatim(Relation(symbol, "=", body, caption=problem.agent)))
        note = Text(
            "A payoff x(+1), in the units of the budget, is worth {price} today.",
            price=f"E[{symbol}*x(+1)]",
        )
        if lines:
            yield DerivationStep("discount_factor", "The stochastic discount factor", lines, note)

    def _inequalities(self, limits: Sequence[Constraint]) -> Iterator[str]:
        for c in limits:
            fact = Text("binds, with a positive multiplier, and is taken as an equation")
            if c in self._slack:
                fact = Text("is slack, and is left out")
            yield Text(
                "Checked at the steady state: {written} {fact}.",
                written=self._written(c),
                fact=fact,
            )
