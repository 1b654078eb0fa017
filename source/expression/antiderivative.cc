#include <saltus/expression/antiderivative.h>

#include "law_table.h"

#include <algorithm>
#include <unordered_map>

namespace saltus {
namespace {

using formula::guarded_product;
using formula::LawTable;
using formula::Node;
using formula::Operands;
using formula::Operation;

/// A coefficient without u, times a function of u.
struct SeparatedTerm {
  Expression coefficient, function_of_u;
};
using SeparatedSum = std::vector<SeparatedTerm>;

bool has_only_u(const Expression &term) {
  return term.variables().count() == 1 && term.depends_on(Variable::u);
}

/// Adds a product to a sum, merging it with one that has the same function of u.
void add(SeparatedSum &sum, const SeparatedTerm &product) {
  const auto like = std::find_if(sum.begin(), sum.end(), [&](const SeparatedTerm &known) {
    return known.function_of_u.same_as(product.function_of_u);
  });
  if (like == sum.end())
    sum.push_back(product);
  else
    like->coefficient = like->coefficient + product.coefficient;
}

/// A term as a sum of products, given its operands as such sums. Empty if its operation does not
/// separate.
SeparatedSum combine(const Expression &term, const std::vector<SeparatedSum> &operands) {
  const Node &node = *term.node();
  SeparatedSum sum;
  const auto add_all = [&](const SeparatedSum &part, const auto &coefficient) {
    for (const SeparatedTerm &product : part)
      add(sum, {coefficient(product.coefficient), product.function_of_u});
  };
  switch (node.operation) {
  case Operation::add:
  case Operation::subtract:
    sum = operands[0];
    [[fallthrough]];
  case Operation::negate:
    add_all(operands.back(),
            [&](const Expression &c) { return node.operation == Operation::add ? c : -c; });
    break;
  case Operation::multiply:
    for (const SeparatedTerm &a : operands[0])
      for (const SeparatedTerm &b : operands[1])
        add(sum, {a.coefficient * b.coefficient, a.function_of_u * b.function_of_u});
    break;
  case Operation::divide:
    for (const SeparatedTerm &a : operands[1].size() == 1 ? operands[0] : SeparatedSum{})
      add(sum, {a.coefficient / operands[1][0].coefficient,
                a.function_of_u / operands[1][0].function_of_u});
    break;
  case Operation::choose:
    if (const Expression &condition = node.operands[0]; !condition.depends_on(Variable::u)) {
      add_all(operands[1], [&](const Expression &c) { return choose(condition, c, 0); });
      add_all(operands[2], [&](const Expression &c) { return choose(condition, 0, c); });
    }
    break;
  default:
    break;
  }
  return sum;
}

/// Takes position and time out of the functions of u, as far as sums, products and branches allow.
/// Then one table serves all positions.
SeparatedSum separate(const Expression &law) {
  // Products of sums multiply out, and each product may need a table of its own.
  constexpr std::size_t max_products = 32;
  std::unordered_map<const Node *, SeparatedSum> sums;
  const auto sum_of = [&](const Expression &term) {
    return term.depends_on(Variable::u) ? sums[term.node().get()] : SeparatedSum{{term, 1}};
  };
  for (const Expression &term : formula::terms_depending_on({law}, Variable::u)) {
    std::vector<SeparatedSum> operands;
    for (const Expression &operand : term.node()->operands)
      operands.push_back(sum_of(operand));
    SeparatedSum sum = combine(term, operands);
    const bool is_worth_splitting = !has_only_u(term) || sum.size() == 1;
    sums[term.node().get()] = is_worth_splitting && !sum.empty() && sum.size() <= max_products
                                  ? sum
                                  : SeparatedSum{{1, term}};
  }
  return sum_of(law);
}

/// The u from which to integrate `slope`: the end of the typical values at which it is smaller.
/// There the integral changes least, and so needs its digits most.
double origin_for(const Expression &slope, const Interval &values) {
  const auto size = [&](double u) {
    const Expression value = slope.substitute({{Variable::u, u}});
    const double number = std::abs(value.constant().value_or(0));
    return std::isfinite(number) ? number : std::numeric_limits<double>::infinity();
  };
  return size(values.high) < size(values.low) ? values.high : values.low;
}

/// The term  a u + b(x, t)  through which alone a law depends on u, position and time, if there is
/// one: a melting point that varies with position only shifts the law.
std::optional<Expression> shifted_argument(const Expression &law) {
  const Operands terms = formula::terms_depending_on({law}, Variable::u);
  for (const Expression &term : terms) {
    if (has_only_u(term) || term.derivative(Variable::u).constant().value_or(0) == 0)
      continue;
    const Expression rest = formula::replace_term(law, term, Variable::extra);
    if (rest.variables() == Expression(Variable::extra).variables())
      return term;
  }
  return {};
}

/// The integral or variation of a law as a LawTable. If the law is only shifted by the
/// position, one table of the unshifted law serves all.
Expression tabulate(LawTable::Kind kind, const Expression &law, const Interval &values) {
  const std::optional<Expression> argument = shifted_argument(law);
  if (!argument) {
    const Expression slope = kind == LawTable::integral ? law : law.derivative(Variable::u);
    return LawTable::make(kind, law, origin_for(slope, values), values);
  }
  const double factor = *argument->derivative(Variable::u).constant();
  const Expression unshifted = formula::replace_term(law, *argument, Variable::u);
  const Expression table =
      LawTable::make(kind, unshifted, 0, {0, std::abs(factor) * values.width()});
  return table.substitute({{Variable::u, *argument}}) /
         (kind == LawTable::integral ? factor : std::copysign(1, factor));
}

/// Whether the law is written as a polynomial in u.
bool is_polynomial(const Expression &law) {
  const Operands terms = formula::terms_depending_on({law}, Variable::u);
  return std::all_of(terms.begin(), terms.end(), [](const Expression &term) {
    const Node &node = *term.node();
    switch (node.operation) {
    case Operation::variable:
    case Operation::add:
    case Operation::subtract:
    case Operation::negate:
    case Operation::multiply:
      return true;
    case Operation::divide:
      return !node.operands[1].depends_on(Variable::u);
    case Operation::power: {
      const double exponent = node.operands[1].constant().value_or(-1);
      return exponent >= 0 && exponent == std::floor(exponent);
    }
    default:
      return false;
    }
  });
}

/// The integral from `origin` of a polynomial of low degree, as its Taylor series in Horner's form.
/// Empty for any other law.
std::optional<Expression> polynomial_integral(const Expression &law, double origin) {
  constexpr int max_degree = 6;
  if (!is_polynomial(law))
    return {};
  Operands coefficients;
  Expression derivative = law;
  for (double factorial = 1; !derivative.is_zero(); factorial *= coefficients.size() + 1.0) {
    if (coefficients.size() > max_degree)
      return {};
    coefficients.push_back(derivative.substitute({{Variable::u, origin}}) / factorial);
    derivative = derivative.derivative(Variable::u);
  }
  Expression result;
  for (; !coefficients.empty(); coefficients.pop_back())
    result = (result + coefficients.back()) * (Expression(Variable::u) - origin);
  return result;
}

} // namespace

Expression antiderivative(const Expression &law, const Interval &values) {
  Expression sum;
  for (const auto &[coefficient, function_of_u] : separate(law)) {
    const auto closed_form = polynomial_integral(function_of_u, origin_for(function_of_u, values));
    sum = sum + guarded_product(coefficient,
                                closed_form ? *closed_form
                                            : tabulate(LawTable::integral, function_of_u, values));
  }
  return sum;
}

Expression total_variation(const Expression &law, const Interval &values) {
  Expression sum;
  for (const auto &[coefficient, function_of_u] : separate(law)) {
    const Expression slope = function_of_u.derivative(Variable::u);
    const bool is_linear = is_polynomial(function_of_u) && !slope.depends_on(Variable::u);
    sum = sum + guarded_product(abs(coefficient),
                                is_linear ? abs(slope) * Variable::u
                                          : tabulate(LawTable::variation, function_of_u, values));
  }
  return sum;
}

} // namespace saltus
