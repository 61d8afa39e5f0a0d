"""T1: two convex blocks. ProjectedADMM makes two of any number."""

from blockadmm.engine.methods import ProjectedADMM
from blockadmm.problem.sides import leading_side
from blockadmm.theory.case import GOLDEN, Case, convex, listed
from blockadmm.theory.guarantee import ANY_PENALTY, MINIMUM, Guarantee, Hypothesis


def two_blocks(case: Case) -> Guarantee:
    """Any penalty, and a dual step under the golden ratio."""
    hypotheses = [convex(case.blocks)]
    projected = isinstance(case.method, ProjectedADMM)
    side = leading_side(case.problem, case.order) if len(case.blocks) > 2 else case.order[:1]
    rest = case.order[len(side) :]
    if not projected and len(case.blocks) <= 2 and case.problem.coupling is None:
        hypotheses += [case.count(1, 2), case.sweeps(case.blocks), case.exact()]
        hypotheses.append(case.dual_step_under(GOLDEN))
    elif (
        not projected and case.problem.coupling is None and leading_side(case.problem, rest) == rest
    ):
        sides = " and ".join(f"({listed(case.problem[n] for n in s)})" for s in (side, rest) if s)
        hypotheses.append(Hypothesis(f"blocks that share no row count as one: {sides}", True))
        hypotheses += [case.sweeps(case.blocks), case.exact(), case.dual_step_under(GOLDEN)]
    else:
        text = "the method is ProjectedADMM, whose two blocks are the functions and the constraint"
        remedy = "Use ProjectedADMM(), or leave the method to `solve`."
        hypotheses.append(Hypothesis(text, projected, remedy, "method"))
        if case.problem.coupling is not None:
            hypotheses.append(Hypothesis("H is convex", case.problem.coupling.traits.convex))
    hypotheses.append(case.penalty_in(ANY_PENALTY))
    return Guarantee("T1", "two convex blocks", tuple(hypotheses), ANY_PENALTY, MINIMUM)
