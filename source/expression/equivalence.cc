#include <saltus/expression/equivalence.h>

#include "node.h"

#include <saltus/base/error.h>

#include <algorithm>
#include <cmath>
#include <iomanip>
#include <map>
#include <sstream>

namespace saltus {
namespace {

using formula::Operation;

/// The power of each atom: a variable, a function's value, or a sum that is a factor.
using Monomial = std::map<std::size_t, double>;
/// The coefficient of each monomial.
using Sum = std::map<Monomial, double>;

/// Writes terms as sums of monomials. Equal atoms get the same number.
class NormalForms {
public:
  /// The normal form as text, which can be compared with others from this object.
  std::string text_of(const Expression &root) {
    for (const Expression &term : formula::all_terms_of({root}))
      sums_.try_emplace(term.node().get(), sum_of(*term.node()));
    return text(sums_.at(root.node().get()));
  }

private:
  static std::string text(const Sum &sum) {
    // Fewer than a double has, so that numbers which differ by rounding print alike.
    constexpr int digits = 13;
    std::ostringstream stream;
    for (const auto &[monomial, coefficient] : sum) {
      stream << '+' << std::setprecision(digits) << coefficient;
      for (const auto &[atom, power] : monomial)
        stream << '#' << atom << '^' << power;
    }
    return stream.str();
  }

  /// The sum that consists of the one atom of this name.
  Sum atom(const std::string &name) {
    return {{{{atoms_.try_emplace(name, atoms_.size()).first->second, 1}}, 1}};
  }

  /// a + factor b
  static Sum plus(Sum a, double factor, const Sum &b) {
    for (const auto &[monomial, coefficient] : b)
      if ((a[monomial] += factor * coefficient) == 0)
        a.erase(monomial);
    return a;
  }

  /// a b^power, for a whole power.
  Sum product(Sum a, Sum b, double power) {
    const auto is_number = [](const Sum &s) { return s.size() == 1 && s.begin()->first.empty(); };
    if (is_number(b))
      return plus({}, std::pow(b.begin()->second, power), a);
    if (is_number(a) && power == 1)
      return plus({}, a.begin()->second, b);
    for (Sum *factor : {&a, &b})
      if (factor->size() != 1)
        *factor = atom(text(*factor));
    Monomial monomial = a.begin()->first;
    for (const auto &[number, exponent] : b.begin()->first)
      if ((monomial[number] += power * exponent) == 0)
        monomial.erase(number);
    return {{monomial, a.begin()->second * std::pow(b.begin()->second, power)}};
  }

  Sum sum_of(const formula::Node &node) {
    const auto operand = [&](std::size_t k) { return sums_.at(node.operands[k].node().get()); };
    const Sum one{{{}, 1}};
    switch (node.operation) {
    case Operation::constant:
      return plus({}, node.value, one);
    case Operation::variable:
      return atom(concat("variable ", static_cast<unsigned>(node.variable)));
    case Operation::negate:
      return plus({}, -1, operand(0));
    case Operation::add:
    case Operation::subtract:
      return plus(operand(0), node.operation == Operation::add ? 1 : -1, operand(1));
    case Operation::multiply:
    case Operation::divide:
      return product(operand(0), operand(1), node.operation == Operation::multiply ? 1 : -1);
    case Operation::power:
      if (const auto power = node.operands[1].constant(); power && *power == std::round(*power))
        return product(one, operand(0), *power);
      break;
    default:
      break;
    }
    std::vector<std::string> arguments;
    for (std::size_t k = 0; k < node.operands.size(); ++k)
      arguments.push_back(text(operand(k)));
    for (const Operation symmetric : {Operation::min, Operation::max, Operation::both,
                                      Operation::either, Operation::equal, Operation::not_equal})
      if (node.operation == symmetric)
        std::sort(arguments.begin(), arguments.end());
    std::string name = concat(static_cast<int>(node.operation), node.callee.name);
    for (const std::size_t partial : node.callee.partials)
      name += concat("'", partial);
    for (const std::string &argument : arguments)
      name += "," + argument;
    return atom(name);
  }

  std::map<const formula::Node *, Sum> sums_;
  std::map<std::string, std::size_t> atoms_;
};

} // namespace

bool are_equivalent(const Expression &a, const Expression &b) {
  NormalForms forms;
  return a.same_as(b) || forms.text_of(a) == forms.text_of(b);
}

} // namespace saltus
