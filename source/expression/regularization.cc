// spread_jumps() and guard_roots(): changes to a law that let Newton's method converge.

#include <saltus/expression/terms.h>

#include "node.h"

#include <saltus/expression/interval.h>

#include <cmath>

namespace saltus {
namespace {

using formula::Operands;
using formula::Operation;
using formula::replace_term;

/// Each ramp triples the size of a law, so only so many are made.
constexpr std::size_t max_ramps = 6;

/// Whether a power of a term has a value and a derivative, whatever the variables.
bool needs_no_guard(const Expression &base, double exponent) {
  // Stands for any value, yet leaves products of a few variables finite.
  constexpr double huge = 1e30;
  ArgumentBox box;
  for (unsigned index = 0; index < variable_count; ++index)
    box[Variable{index}] = {-huge, huge};
  const double least = Enclosure({base}).over(box).low;
  return least > 0 || (least == 0 && (exponent > 1 || base.node()->operation == Operation::max));
}

/// Below this, a difference from a constant is so coarsely rounded that its root is a staircase.
double least_trusted_difference(const Expression &term) {
  const formula::Node &node = *term.node();
  if (node.operation != Operation::subtract)
    return 0;
  // About half the digits of a double.
  constexpr double relative_difference = 1e-7;
  return relative_difference *
         std::abs(node.operands[0].constant().value_or(node.operands[1].constant().value_or(0)));
}

/// The law with each sign(a) in u written as two comparisons, (0 < a) - (a < 0).
Expression without_signs(const Expression &law) {
  return formula::transform({law}, Expression(Variable::u).variables(),
                            [](const Expression &term, Operands images) {
                              return term.node()->operation == Operation::sign
                                         ? less(0, images[0]) - less(images[0], 0)
                                         : formula::rebuild(term, std::move(images));
                            })[0];
}

/// Whether the law is known to have the same value on both sides of a comparison that switches at u
/// = `root`.
bool is_continuous_at(const Expression &law, const Expression &comparison, const Expression &root) {
  const auto side = [&](double truth) {
    return replace_term(law, comparison, truth).substitute({{Variable::u, root}});
  };
  const std::optional<double> jump = (side(1) - side(0)).constant();
  // A smaller jump is taken for the rounding of two formulas that meet.
  constexpr double relative_tolerance = 1e-10;
  return jump && !(std::abs(*jump) > relative_tolerance * std::abs(side(0).constant().value_or(0)));
}

} // namespace

Expression spread_jumps(const Expression &law, const Expression &width) {
  const Expression u = Variable::u;
  const Expression with_comparisons = without_signs(law);
  Expression result = with_comparisons;
  std::size_t ramps = 0;
  for (const Expression &comparison : switches({with_comparisons}, Variable::u)) {
    const formula::Node &node = *comparison.node();
    const bool strict = node.operation == Operation::less;
    if (!strict && node.operation != Operation::less_equal)
      continue;
    // The ramp lies where `excess` is positive: on the side that does not hold the jump itself.
    const Expression excess = (strict ? 1 : -1) * (node.operands[1] - node.operands[0]);
    const Expression slope = excess.derivative(Variable::u);
    const Expression fraction = excess / (width * abs(slope));
    // The u of the jump, where the ramp begins: exact if `excess` is linear in u.
    const Expression foot = u - excess / slope;
    if ((slope.constant() &&
         is_continuous_at(with_comparisons, comparison, foot.substitute({{Variable::u, 0}}))) ||
        ++ramps > max_ramps)
      continue;
    const Expression at_foot = replace_term(with_comparisons, comparison, strict ? 0 : 1)
                                   .substitute({{Variable::u, foot}});
    const Expression at_top =
        with_comparisons.substitute({{Variable::u, foot + width * slope / abs(slope)}});
    const Expression on_ramp = formula::make(Operation::both, {less(0, excess), less(fraction, 1)});
    result = choose(on_ramp, at_foot + fraction * (at_top - at_foot), result);
  }
  return ramps > 0 ? result : law;
}

Expression guard_roots(const Expression &law) {
  const auto guard = [](const Expression &term, Operands images) -> Expression {
    const Operation operation = term.node()->operation;
    const double exponent = operation == Operation::sqrt    ? 0.5
                            : operation == Operation::power ? images[1].constant().value_or(0)
                                                            : 0;
    if (exponent <= 0 || exponent == std::floor(exponent) || needs_no_guard(images[0], exponent))
      return formula::rebuild(term, std::move(images));
    const Expression base = images[0];
    const double least = exponent < 1 ? least_trusted_difference(base) : 0;
    images[0] = max(base, least);
    const Expression power = formula::rebuild(term, std::move(images));
    return least > 0 ? power * min(max(base / least, 0), 1) : power;
  };
  return formula::transform({law}, Expression(Variable::u).variables(), guard)[0];
}

} // namespace saltus
