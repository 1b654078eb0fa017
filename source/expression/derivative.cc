// The rules of differentiation. Their products are Operation::times: where an inner derivative is
// zero, as in sqrt(max(u, 0)) for u < 0, the outer one may be infinite.

#include "law_table.h"
#include "node.h"

#include <saltus/expression/table.h>

#include <algorithm>
#include <numbers>

namespace saltus {
namespace {

using formula::guarded_product;
using formula::make;
using formula::Operands;
using formula::Operation;

/// The derivative of `f`, a function of one operand, by that operand.
Expression outer_derivative(const Expression &f) {
  const Expression &a = f.node()->operands.front();
  switch (f.node()->operation) {
  case Operation::negate:
    return -1;
  case Operation::abs:
    return make(Operation::sign, {a});
  case Operation::sqrt:
    return 0.5 / f;
  case Operation::exp:
    return f;
  case Operation::log:
    return 1 / a;
  case Operation::log2:
    return std::numbers::log2e / a;
  case Operation::log10:
    return std::numbers::log10e / a;
  case Operation::sin:
    return make(Operation::cos, {a});
  case Operation::cos:
    return -make(Operation::sin, {a});
  case Operation::tan:
    return 1 + pow(f, 2);
  case Operation::asin:
    return pow(1 - pow(a, 2), -0.5);
  case Operation::acos:
    return -pow(1 - pow(a, 2), -0.5);
  case Operation::atan:
    return 1 / (1 + pow(a, 2));
  case Operation::sinh:
    return make(Operation::cosh, {a});
  case Operation::cosh:
    return make(Operation::sinh, {a});
  case Operation::tanh:
    return 1 - pow(f, 2);
  case Operation::asinh:
    return pow(pow(a, 2) + 1, -0.5);
  case Operation::acosh:
    return pow(pow(a, 2) - 1, -0.5);
  case Operation::atanh:
    return 1 / (1 - pow(a, 2));
  case Operation::erf:
    return 2 * std::numbers::inv_sqrtpi * make(Operation::exp, {-pow(a, 2)});
  case Operation::erfc:
    return -2 * std::numbers::inv_sqrtpi * make(Operation::exp, {-pow(a, 2)});
  default: // Roundings, signs and conditions are constant piece by piece.
    return 0;
  }
}

/// The chain rule for a call: the sum of its partial derivatives times `inner`, the derivatives of
/// its arguments. A LawTable knows the one by u as a formula.
Expression call_derivative(const formula::Node &node, const Operands &inner) {
  Expression sum;
  const auto *law_table = dynamic_cast<const formula::LawTable *>(node.callee.function.get());
  const bool has_formula = law_table != nullptr && node.callee.partials.empty();
  if (has_formula && !inner[0].is_zero())
    sum = guarded_product(law_table->slope(node.operands), inner[0]);
  const Table *table = formula::table_of(node);
  for (std::size_t k = has_formula ? 1 : 0; k < inner.size(); ++k) {
    // A table is constant or linear in each argument, piece by piece.
    if (table != nullptr && (table->interpolation() == Interpolation::step ||
                             std::ranges::count(node.callee.partials, k) > 0))
      continue;
    formula::Callee partial = node.callee;
    partial.partials.insert(std::upper_bound(partial.partials.begin(), partial.partials.end(), k),
                            k);
    sum = sum + guarded_product(formula::make_call(partial, node.operands), inner[k]);
  }
  return sum;
}

/// The derivative of `f`, given those of its operands.
Expression chain_rule(const Expression &f, const Operands &inner) {
  const formula::Node &node = *f.node();
  if (node.operation == Operation::variable)
    return 1;
  const Expression &a = node.operands.front();
  const Expression &b = node.operands.back();
  const Expression &da = inner.front();
  const Expression &db = inner.back();
  switch (node.operation) {
  case Operation::call:
    return call_derivative(node, inner);
  case Operation::add:
    return da + db;
  case Operation::subtract:
    return da - db;
  case Operation::multiply:
  case Operation::times:
    return guarded_product(da, b) + guarded_product(a, db);
  case Operation::divide:
    return guarded_product(da - guarded_product(f, db), 1 / b);
  case Operation::power:
    return guarded_product(guarded_product(b, pow(a, b - 1)), da) +
           guarded_product(guarded_product(f, make(Operation::log, {a})), db);
  case Operation::atan2:
    return guarded_product(guarded_product(b, da) - guarded_product(a, db),
                           1 / (pow(a, 2) + pow(b, 2)));
  case Operation::choose:
    return choose(a, inner[1], inner[2]);
  case Operation::min:
    return choose(less(a, b), da, db);
  case Operation::max:
    return choose(less(b, a), da, db);
  default:
    return guarded_product(outer_derivative(f), da);
  }
}

} // namespace

Expression Expression::derivative(Variable variable) const {
  return formula::transform({*this}, Expression(variable).variables(), chain_rule, 0.0).front();
}

} // namespace saltus
