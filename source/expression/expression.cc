#include "node.h"

#include <saltus/expression/expression.h>

#include <cmath>
#include <limits>

namespace saltus {

using formula::make;
using formula::Operation;

namespace {

/// One zero and one NaN, so that equal constants are one term.
double canonical(double value) {
  if (std::isnan(value))
    return std::numeric_limits<double>::quiet_NaN();
  return value == 0 ? 0 : value;
}

} // namespace

Expression::Expression(double value) : Expression(formula::intern({.value = canonical(value)})) {}

Expression::Expression(Variable variable)
    : Expression(formula::intern({.operation = Operation::variable, .variable = variable})) {}

Variables Expression::variables() const { return node_->variables; }

bool Expression::depends_on(Variable variable) const {
  return node_->variables.test(static_cast<unsigned>(variable));
}

std::optional<double> Expression::constant() const {
  if (node_->operation != Operation::constant)
    return std::nullopt;
  return node_->value;
}

bool Expression::is_zero() const { return constant() == 0.0; }

bool Expression::may_jump() const { return node_->may_jump; }

bool Expression::same_as(const Expression &other) const { return node_ == other.node_; }

Expression
Expression::substitute(const std::vector<std::pair<Variable, Expression>> &replacements) const {
  Variables replaced;
  for (const auto &replacement : replacements)
    replaced.set(static_cast<unsigned>(replacement.first));
  const auto rule = [&](const Expression &term, formula::Operands images) {
    if (term.node()->operation == Operation::variable)
      for (const auto &replacement : replacements)
        if (replacement.first == term.node()->variable)
          return replacement.second;
    return formula::rebuild(term, std::move(images));
  };
  return formula::transform({*this}, replaced, rule).front();
}

Expression operator+(const Expression &a, const Expression &b) {
  return make(Operation::add, {a, b});
}
Expression operator-(const Expression &a, const Expression &b) {
  return make(Operation::subtract, {a, b});
}
Expression operator*(const Expression &a, const Expression &b) {
  return make(Operation::multiply, {a, b});
}
Expression operator/(const Expression &a, const Expression &b) {
  return make(Operation::divide, {a, b});
}
Expression operator-(const Expression &a) { return make(Operation::negate, {a}); }
Expression abs(const Expression &a) { return make(Operation::abs, {a}); }
Expression sqrt(const Expression &a) { return make(Operation::sqrt, {a}); }
Expression pow(const Expression &a, const Expression &b) { return make(Operation::power, {a, b}); }
Expression min(const Expression &a, const Expression &b) { return make(Operation::min, {a, b}); }
Expression max(const Expression &a, const Expression &b) { return make(Operation::max, {a, b}); }
Expression less(const Expression &a, const Expression &b) { return make(Operation::less, {a, b}); }
Expression choose(const Expression &condition, const Expression &then,
                  const Expression &otherwise) {
  return make(Operation::choose, {condition, then, otherwise});
}

} // namespace saltus
