// The rules by which terms are folded and simplified as they are built.

#include "call.h"
#include "node.h"
#include "operations.h"

#include <saltus/base/assertions.h>

#include <algorithm>
#include <array>
#include <cmath>

namespace saltus::formula {
namespace {

/// A simpler form, if a rule applies.
using Simpler = std::optional<Expression>;

bool is(const Expression &a, Operation operation) { return a.node()->operation == operation; }
const Expression &operand(const Expression &a, std::size_t k) { return a.node()->operands[k]; }

bool all_constant(const Operands &operands) {
  return std::all_of(operands.begin(), operands.end(),
                     [](const Expression &a) { return is(a, Operation::constant); });
}

/// The c of a term c*b.
std::optional<double> factor_of(const Expression &a) {
  return is(a, Operation::multiply) ? operand(a, 0).constant() : std::nullopt;
}

Simpler simplify_negation(const Expression &a) {
  if (is(a, Operation::negate))
    return operand(a, 0);
  if (const auto factor = factor_of(a))
    return -*factor * operand(a, 1);
  return {};
}

Simpler simplify_sum(const Expression &a, const Expression &b) {
  if (a.is_zero())
    return b;
  if (b.is_zero())
    return a;
  if (is(b, Operation::negate))
    return a - operand(b, 0);
  if (is(a, Operation::negate))
    return b - operand(a, 0);
  return {};
}

Simpler simplify_difference(const Expression &a, const Expression &b) {
  if (b.is_zero())
    return a;
  if (a.is_zero())
    return -b;
  if (a.same_as(b))
    return 0.0;
  if (is(b, Operation::negate))
    return a + operand(b, 0);
  return {};
}

/// Constant factors move to the front, where they merge.
Simpler simplify_product(const Expression &a, const Expression &b) {
  if (b.constant())
    return b * a;
  const auto factor = a.constant();
  if (!factor)
    return {};
  if (*factor == 0)
    return 0.0;
  if (*factor == 1)
    return b;
  if (*factor == -1)
    return -b;
  if (is(b, Operation::negate))
    return -*factor * operand(b, 0);
  if (const auto inner = factor_of(b); inner && std::isnormal(*factor * *inner))
    return (*factor * *inner) * operand(b, 1);
  return {};
}

/// The guard is needless if one factor is a finite constant, or if neither can be singular.
Simpler simplify_guarded_product(const Expression &a, const Expression &b) {
  if (a.is_zero() || b.is_zero())
    return 0.0;
  const auto is_finite_constant = [](const Expression &factor) {
    return factor.constant() && !factor.node()->may_be_singular;
  };
  if (is_finite_constant(a) || is_finite_constant(b) ||
      !(a.node()->may_be_singular || b.node()->may_be_singular))
    return a * b;
  return {};
}

Simpler simplify_quotient(const Expression &a, const Expression &b) {
  if (a.is_zero())
    return 0.0;
  // Only a power of two has an exact reciprocal.
  int exponent = 0;
  if (const auto divisor = b.constant();
      divisor && std::abs(std::frexp(*divisor, &exponent)) == 0.5 && std::isnormal(1 / *divisor))
    return (1 / *divisor) * a;
  return {};
}

Simpler simplify_power(const Expression &a, const Expression &b) {
  if (b.is_zero() || a.constant() == 1.0)
    return 1.0;
  if (b.constant() == 1.0)
    return a;
  // Without abs, the second derivative is right at zero too.
  if (is(a, Operation::abs) && std::fmod(b.constant().value_or(1), 2) == 0)
    return make(Operation::power, {operand(a, 0), b});
  return {};
}

Simpler simplify_choice(const Expression &condition, const Expression &then,
                        const Expression &otherwise) {
  if (condition.constant())
    return condition.is_zero() ? otherwise : then;
  if (then.same_as(otherwise))
    return then;
  return {};
}

Simpler simplify(Operation operation, const Operands &operands) {
  const Expression &a = operands.front();
  const Expression &b = operands.back();
  switch (operation) {
  case Operation::negate:
    return simplify_negation(a);
  case Operation::add:
    return simplify_sum(a, b);
  case Operation::subtract:
    return simplify_difference(a, b);
  case Operation::multiply:
    return simplify_product(a, b);
  case Operation::times:
    return simplify_guarded_product(a, b);
  case Operation::divide:
    return simplify_quotient(a, b);
  case Operation::power:
    return simplify_power(a, b);
  case Operation::choose:
    return simplify_choice(operands[0], operands[1], operands[2]);
  case Operation::min:
  case Operation::max:
    return a.same_as(b) ? Simpler(a) : std::nullopt;
  case Operation::both:
    return a.is_zero() || b.is_zero() ? Simpler(0.0) : std::nullopt;
  case Operation::either:
    return a.constant().value_or(0) != 0 || b.constant().value_or(0) != 0 ? Simpler(1.0)
                                                                          : std::nullopt;
  default:
    return {};
  }
}

} // namespace

Expression make(Operation operation, Operands operands) {
  SALTUS_ASSERT_SIZE(operands.size(), definition(operation).arity);
  if (all_constant(operands)) {
    std::array<double, 3> values{};
    for (std::size_t k = 0; k < operands.size(); ++k)
      values[k] = operands[k].node()->value;
    return definition(operation).scalar(values[0], values[1], values[2]);
  }
  if (const Simpler simpler = simplify(operation, operands))
    return *simpler;
  return intern({.operation = operation, .operands = std::move(operands)});
}

Expression guarded_product(const Expression &a, const Expression &b) {
  return make(Operation::times, {a, b});
}

Expression make_call(const Callee &callee, Operands operands) {
  SALTUS_ASSERT_SIZE(operands.size(), callee.function->arity());
  if (!all_constant(operands))
    return intern(
        {.operation = Operation::call, .operands = std::move(operands), .callee = callee});
  std::vector<double> values;
  for (const Expression &argument : operands)
    values.push_back(argument.node()->value);
  return call(callee, values);
}

} // namespace saltus::formula
