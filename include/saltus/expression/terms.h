#pragma once

#include <saltus/expression/expression.h>

#include <vector>

/// The structure of an expression: its summands, and the terms that make it jump. And the
/// regularization of laws whose jumps or roots would defeat Newton's method.
namespace saltus {

/// Terms that sum to the expression. A product with a sum is multiplied out, as long as that leaves
/// a few dozen terms at most.
std::vector<Expression> summands(const Expression &expression);

/// The terms of the expressions that are constant piece by piece and depend on `variable`:
/// comparisons, roundings, signs, and the row in a table of steps. In t, any table's row counts.
std::vector<Expression> switches(const std::vector<Expression> &expressions, Variable variable);

/// The largest terms that the expression is made of by sums and products, and that hold `variable`.
/// Those with no other variable are left whole.
std::vector<Expression> nonlinear_parts(const Expression &expression, Variable variable);

/// Replaces each jump in u by a straight ramp of the given width, so that an equation with the law
/// has a solution. The law keeps its value at the jump itself, and beyond the ramp.
Expression spread_jumps(const Expression &law, const Expression &width);

/// Takes each root and fractional power of a term in u as zero where the term is negative. At zero
/// its derivative is then zero too, and not infinite. The root of a difference such as 1 - s
/// becomes linear where that difference has lost half its digits.
Expression guard_roots(const Expression &law);

} // namespace saltus
