#include <saltus/expression/antiderivative.h>

#include "law_table.h"

#include <algorithm>
#include <unordered_map>

namespace saltus {
namespace {

using formula::LawTable;
using formula::Node;
using formula::Operands;
using formula::Operation;

/// A coefficient without u, times a function of u.
struct Product {
  Expression coefficient, shape;
};
using Sum = std::vector<Product>;

bool has_u(const Node &node) { return node.variables[static_cast<unsigned>(Variable::u)]; }
bool has_only_u(const Expression &term) {
  return term.variables().count() == 1 && has_u(*term.node());
}

void add(Sum &sum, const Product &product) {
  const auto like = std::find_if(sum.begin(), sum.end(), [&](const Product &known) {
    return known.shape.same_as(product.shape);
  });
  if (like == sum.end())
    sum.push_back(product);
  else
    like->coefficient = like->coefficient + product.coefficient;
}

/// A term as a sum of products, from its operands as such; nothing if it is none.
Sum combine(const Expression &term, const std::vector<Sum> &operands) {
  const Node &node = *term.node();
  Sum sum;
  const auto add_all = [&](const Sum &part, const auto &coefficient) {
    for (const Product &product : part)
      add(sum, {coefficient(product.coefficient), product.shape});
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
    for (const Product &a : operands[0])
      for (const Product &b : operands[1])
        add(sum, {a.coefficient * b.coefficient, a.shape * b.shape});
    break;
  case Operation::divide:
    for (const Product &a : operands[1].size() == 1 ? operands[0] : Sum{})
      add(sum, {a.coefficient / operands[1][0].coefficient, a.shape / operands[1][0].shape});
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

/// Takes place and time out of the functions of u, as far as sums, products and branches allow.
/// Then one table serves all places.
Sum separate(const Expression &law) {
  constexpr std::size_t most_products = 32;
  std::unordered_map<const Node *, Sum> sums;
  const auto sum_of = [&](const Expression &term) {
    return term.depends_on(Variable::u) ? sums[term.node().get()] : Sum{{term, 1}};
  };
  for (const Expression &term : formula::terms_of({law}, has_u)) {
    std::vector<Sum> operands;
    for (const Expression &operand : term.node()->operands)
      operands.push_back(sum_of(operand));
    Sum sum = combine(term, operands);
    const bool gains = !has_only_u(term) || sum.size() == 1;
    sums[term.node().get()] =
        gains && !sum.empty() && sum.size() <= most_products ? sum : Sum{{1, term}};
  }
  return sum_of(law);
}

/// Where tables start: at the end of the typical values where the law changes its function less,
/// since that is where the function needs its digits.
double origin_for(const Expression &slope, const Interval &values) {
  const auto size = [&](double u) {
    const Expression value = slope.substitute({{Variable::u, u}});
    const double number = std::abs(value.constant().value_or(0));
    return std::isfinite(number) ? number : std::numeric_limits<double>::infinity();
  };
  return size(values.high) < size(values.low) ? values.high : values.low;
}

/// The term  a u + b(x, t)  through which alone a law depends on u, place and time, if there is
/// one: a melting point that varies with place only shifts the law.
std::optional<Expression> shifted_argument(const Expression &law) {
  const Operands terms = formula::terms_of({law}, has_u);
  for (const Expression &term : terms) {
    if (has_only_u(term) || term.derivative(Variable::u).constant().value_or(0) == 0)
      continue;
    const Expression rest =
        formula::transform({law}, term.variables(), [&](const Expression &each, Operands images) {
          return each.same_as(term) ? Variable::extra : formula::rebuild(each, std::move(images));
        })[0];
    if (rest.variables() == Expression(Variable::extra).variables())
      return term;
  }
  return {};
}

Expression tabulate(LawTable::Kind kind, const Expression &law, const Interval &values) {
  const std::optional<Expression> argument = shifted_argument(law);
  if (!argument) {
    const Expression slope = kind == LawTable::integral ? law : law.derivative(Variable::u);
    return LawTable::make(kind, law, origin_for(slope, values), values);
  }
  const double factor = *argument->derivative(Variable::u).constant();
  const Expression plain = formula::transform(
      {law}, argument->variables(), [&](const Expression &each, Operands images) {
        return each.same_as(*argument) ? Variable::u : formula::rebuild(each, std::move(images));
      })[0];
  const Expression table = LawTable::make(kind, plain, 0, {0, std::abs(factor) * values.width()});
  return table.substitute({{Variable::u, *argument}}) /
         (kind == LawTable::integral ? factor : std::copysign(1, factor));
}

bool is_polynomial(const Expression &law) {
  const Operands terms = formula::terms_of({law}, has_u);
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

/// Of a polynomial of low degree, by its Taylor series.
std::optional<Expression> polynomial_integral(const Expression &law, double origin) {
  constexpr int highest_degree = 6;
  if (!is_polynomial(law))
    return {};
  Operands coefficients;
  Expression derivative = law;
  for (double factorial = 1; !derivative.is_zero(); factorial *= coefficients.size() + 1.0) {
    if (coefficients.size() > highest_degree)
      return {};
    coefficients.push_back(derivative.substitute({{Variable::u, origin}}) / factorial);
    derivative = derivative.derivative(Variable::u);
  }
  Expression result;
  for (; !coefficients.empty(); coefficients.pop_back())
    result = (result + coefficients.back()) * (Expression(Variable::u) - origin);
  return result;
}

/// A product that is zero with its coefficient, whatever the branch not taken gives.
Expression times(const Expression &coefficient, const Expression &function) {
  return formula::make(Operation::times, {coefficient, function});
}

} // namespace

Expression antiderivative(const Expression &law, const Interval &values) {
  Expression sum;
  for (const auto &[coefficient, shape] : separate(law)) {
    const auto formula = polynomial_integral(shape, origin_for(shape, values));
    sum =
        sum + times(coefficient, formula ? *formula : tabulate(LawTable::integral, shape, values));
  }
  return sum;
}

Expression total_variation(const Expression &law, const Interval &values) {
  Expression sum;
  for (const auto &[coefficient, shape] : separate(law)) {
    const Expression slope = shape.derivative(Variable::u);
    const bool is_linear = is_polynomial(shape) && !slope.depends_on(Variable::u);
    sum = sum + times(abs(coefficient), is_linear ? abs(slope) * Variable::u
                                                  : tabulate(LawTable::variation, shape, values));
  }
  return sum;
}

} // namespace saltus
