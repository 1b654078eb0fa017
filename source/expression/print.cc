#include "node.h"
#include "operations.h"
#include "variables.h"

#include <array>
#include <charconv>
#include <cmath>

namespace saltus {
namespace {

using formula::Node;
using formula::Operation;
using formula::Precedence;

/// Literal text, then a term if there is one.
struct Fragment {
  std::string text;
  const Node *term = nullptr;
  /// A term that binds less tightly needs brackets.
  Precedence context = Precedence::any;
};

std::string number_text(double value) {
  if (std::isnan(value))
    return "(0/0)";
  if (std::isinf(value))
    return value > 0 ? "(1/0)" : "(-1/0)";
  std::array<char, 32> digits{};
  return {digits.data(), std::to_chars(digits.data(), digits.data() + digits.size(), value).ptr};
}

Precedence precedence_of(const Node &node) {
  switch (node.operation) {
  case Operation::constant:
    return node.value < 0 ? Precedence::sign : Precedence::function;
  case Operation::variable:
  case Operation::call:
    return Precedence::function;
  default:
    return formula::definition(node.operation).precedence;
  }
}

std::string function_name(const Node &node) {
  if (node.operation != Operation::call)
    return std::string(formula::definition(node.operation).name);
  std::string name = node.callee.name;
  for (const std::size_t k : node.callee.partials)
    name.append("'").append(std::to_string(k + 1));
  return name;
}

/// How a term is written, one level deep: its operands are left as terms.
std::vector<Fragment> fragments_of(const Node &node, Precedence context) {
  const Precedence precedence = precedence_of(node);
  if (precedence < context)
    return {{"(", &node}, {")"}};
  if (node.operation == Operation::constant)
    return {{number_text(node.value)}};
  if (node.operation == Operation::variable)
    return {{formula::name_of(node.variable)}};

  if (precedence == Precedence::function) {
    std::vector<Fragment> fragments;
    for (const Expression &operand : node.operands)
      fragments.push_back(
          {fragments.empty() ? function_name(node) + "(" : ", ", operand.node().get()});
    fragments.push_back({")"});
    return fragments;
  }

  const std::string symbol(formula::definition(node.operation).name);
  const auto tighter = static_cast<Precedence>(static_cast<int>(precedence) + 1);
  const Fragment last{symbol, node.operands.back().node().get(), tighter};
  if (node.operands.size() == 1)
    return {last};
  const bool is_left_associative =
      precedence != Precedence::power && precedence != Precedence::comparison;
  return {{"", node.operands.front().node().get(), is_left_associative ? precedence : tighter},
          last};
}

} // namespace

std::string Expression::text() const {
  // Shared terms are written out each time, so the text can be exponentially long.
  constexpr std::size_t max_length = 10 * max_expression_length;
  std::string text;
  std::vector<Fragment> pending{{"", node_.get()}};
  while (!pending.empty()) {
    if (text.size() > max_length)
      return text + " ...";
    const Fragment fragment = std::move(pending.back());
    pending.pop_back();
    text += fragment.text;
    if (fragment.term != nullptr) {
      const std::vector<Fragment> fragments = fragments_of(*fragment.term, fragment.context);
      pending.insert(pending.end(), fragments.rbegin(), fragments.rend());
    }
  }
  return text;
}

} // namespace saltus
