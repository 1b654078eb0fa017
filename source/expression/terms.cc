#include <saltus/expression/terms.h>

#include "node.h"

#include <saltus/expression/table.h>

#include <algorithm>
#include <array>
#include <unordered_map>

namespace saltus {
namespace {

using formula::Operands;
using formula::Operation;

/// Multiplying out can make exponentially many summands. A term that would have more stays whole.
constexpr std::size_t max_summands = 48;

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
  return parts.size() <= max_summands ? parts : Operands{};
}

} // namespace

std::vector<Expression> summands(const Expression &expression) {
  std::unordered_map<const formula::Node *, Operands> parts;
  for (const Expression &term : formula::all_terms_of({expression})) {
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
  const Operands terms = formula::terms_depending_on(expressions, variable);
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
        found.push_back(formula::make_call({.function = table->piece_function(k),
                                            .name = "row of " + node.callee.name,
                                            .partials = {},
                                            .is_nondecreasing = true},
                                           {node.operands[k]}));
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

} // namespace saltus
