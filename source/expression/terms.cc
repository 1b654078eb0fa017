#include <saltus/expression/terms.h>

#include "node.h"
#include <saltus/expression/interval.h>
#include <saltus/expression/table.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <unordered_map>

namespace saltus {
namespace {

using formula::Operands;
using formula::Operation;

constexpr std::size_t most_summands = 48;
/// Each ramp triples the size of a law, so only so many are made.
constexpr std::size_t most_ramps = 6;

/// The summands of a term from those of its operands, or nothing if it is no sum.
Operands expand(const formula::Node &node, const Operands &first, const Operands &last) {
  Operands parts;
  switch (node.operation) {
  case Operation::add:
  case Operation::subtract:
    parts = first;
    [[fallthrough]];
  case Operation::negate:
    for (const Expression &part : last)
      parts.push_back(node.operation == Operation::add ? part : -part);
    break;
  case Operation::multiply:
    for (const Expression &a : first)
      for (const Expression &b : last)
        parts.push_back(a * b);
    break;
  case Operation::divide:
    for (const Expression &part : first)
      parts.push_back(part / node.operands[1]);
    break;
  default:
    break;
  }
  return parts.size() <= most_summands ? parts : Operands{};
}

Expression with_term(const Expression &law, const Expression &term, double value) {
  return formula::transform({law}, term.variables(), [&](const Expression &each, Operands images) {
    return each.same_as(term) ? value : formula::rebuild(each, std::move(images));
  })[0];
}

/// Whether a power of a term has a value and a derivative, whatever the variables.
bool is_guarded(const Expression &base, double exponent) {
  ArgumentBox box;
  for (unsigned index = 0; index < variable_count; ++index)
    box[Variable{index}] = {-1e30, 1e30};
  const double least = Enclosure({base}).over(box).low;
  return least > 0 || (least == 0 && (exponent > 1 || base.node()->operation == Operation::max));
}

/// Below this, a difference from a constant is so coarsely rounded that its root is a staircase.
double least_trusted_difference(const Expression &term) {
  const formula::Node &node = *term.node();
  if (node.operation != Operation::subtract)
    return 0;
  return 1e-7 *
         std::abs(node.operands[0].constant().value_or(node.operands[1].constant().value_or(0)));
}

/// sign(a) as two comparisons.
Expression without_signs(const Expression &law) {
  return formula::transform({law}, Expression(Variable::u).variables(),
                            [](const Expression &term, Operands images) {
                              return term.node()->operation == Operation::sign
                                         ? less(0, images[0]) - less(images[0], 0)
                                         : formula::rebuild(term, std::move(images));
                            })[0];
}

/// Whether the law is known to have the same value on both sides of a comparison.
bool is_continuous_at(const Expression &law, const Expression &comparison, const Expression &root) {
  const auto side = [&](double truth) {
    return with_term(law, comparison, truth).substitute({{Variable::u, root}});
  };
  const std::optional<double> jump = (side(1) - side(0)).constant();
  return jump && !(std::abs(*jump) > 1e-10 * std::abs(side(0).constant().value_or(0)));
}

} // namespace

std::vector<Expression> summands(const Expression &expression) {
  std::unordered_map<const formula::Node *, Operands> parts;
  for (const Expression &term :
       formula::terms_of({expression}, [](const formula::Node &) { return true; })) {
    const formula::Node &node = *term.node();
    Operands own;
    if (!node.operands.empty())
      own = expand(node, parts[node.operands.front().node().get()],
                   parts[node.operands.back().node().get()]);
    parts[&node] = own.empty() ? Operands{term} : own;
  }
  return parts[expression.node().get()];
}

std::vector<Expression> switches(const std::vector<Expression> &expressions, Variable variable) {
  const Operands terms = formula::terms_of(expressions, [&](const formula::Node &node) {
    return node.variables[static_cast<unsigned>(variable)];
  });
  constexpr std::array kinds{Operation::less,  Operation::less_equal, Operation::sign,
                             Operation::floor, Operation::ceil,       Operation::round};
  Operands found;
  for (const Expression &term : terms) {
    const formula::Node &node = *term.node();
    if (std::ranges::count(kinds, node.operation) > 0)
      found.push_back(term);
    const Table *table = formula::table_of(node);
    if (table == nullptr ||
        (table->interpolation() != Interpolation::step && variable != Variable::t))
      continue;
    for (std::size_t k = 0; k < node.operands.size(); ++k)
      if (node.operands[k].depends_on(variable))
        found.push_back(formula::make_call(
            {table->pieces(k), "row of " + node.callee.name, {}, true}, {node.operands[k]}));
  }
  return found;
}

std::vector<Expression> nonlinear_parts(const Expression &expression, Variable variable) {
  constexpr std::array kinds{Operation::add,      Operation::subtract, Operation::negate,
                             Operation::multiply, Operation::times,    Operation::choose};
  const auto is_opened = [&](const formula::Node &node) {
    return node.variables[static_cast<unsigned>(variable)] && node.variables.count() > 1 &&
           std::find(kinds.begin(), kinds.end(), node.operation) != kinds.end();
  };
  Operands parts{expression};
  for (const Expression &term : formula::terms_of({expression}, is_opened))
    parts.insert(parts.end(), term.node()->operands.begin(), term.node()->operands.end());
  std::erase_if(parts, [&](const Expression &term) {
    return !term.depends_on(variable) || is_opened(*term.node());
  });
  return parts;
}

Expression spread_jumps(const Expression &law, const Expression &width) {
  const Expression u = Variable::u;
  const Expression plain = without_signs(law);
  Expression result = plain;
  std::size_t ramps = 0;
  for (const Expression &comparison : switches({plain}, Variable::u)) {
    const formula::Node &node = *comparison.node();
    const bool strict = node.operation == Operation::less;
    if ((!strict && node.operation != Operation::less_equal))
      continue;
    // The ramp lies where `excess` is positive: on the side that does not hold the jump itself.
    const Expression excess = (strict ? 1 : -1) * (node.operands[1] - node.operands[0]);
    const Expression slope = excess.derivative(Variable::u);
    const Expression share = excess / (width * abs(slope));
    const Expression foot = u - excess / slope;
    if ((slope.constant() &&
         is_continuous_at(plain, comparison, foot.substitute({{Variable::u, 0}}))) ||
        ++ramps > most_ramps)
      continue;
    const Expression at_foot =
        with_term(plain, comparison, strict ? 0 : 1).substitute({{Variable::u, foot}});
    const Expression at_top = plain.substitute({{Variable::u, foot + width * slope / abs(slope)}});
    const Expression on_ramp = formula::make(Operation::both, {less(0, excess), less(share, 1)});
    result = choose(on_ramp, at_foot + share * (at_top - at_foot), result);
  }
  return ramps > 0 ? result : law;
}

Expression guard_roots(const Expression &law) {
  const auto guard = [](const Expression &term, Operands images) -> Expression {
    const Operation operation = term.node()->operation;
    const double exponent = operation == Operation::sqrt    ? 0.5
                            : operation == Operation::power ? images[1].constant().value_or(0)
                                                            : 0;
    if (exponent <= 0 || exponent == std::floor(exponent) || is_guarded(images[0], exponent))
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
