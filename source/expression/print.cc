#include "node.h"
#include "operations.h"
#include "variables.h"

#include <array>
#include <charconv>
#include <cmath>

namespace saltus {
namespace {

using formula::Binding;
using formula::Node;
using formula::Operation;

/// Literal text, then a term if there is one.
struct Piece {
  std::string text;
  const Node *term = nullptr;
  /// A term that binds less tightly needs brackets.
  Binding context = Binding::any;
};

std::string number_text(double value) {
  if (std::isnan(value))
    return "(0/0)";
  if (std::isinf(value))
    return value > 0 ? "(1/0)" : "(-1/0)";
  std::array<char, 32> digits{};
  return {digits.data(), std::to_chars(digits.data(), digits.data() + digits.size(), value).ptr};
}

Binding binding_of(const Node &node) {
  switch (node.operation) {
  case Operation::constant:
    return node.value < 0 ? Binding::sign : Binding::function;
  case Operation::variable:
  case Operation::call:
    return Binding::function;
  default:
    return formula::definition(node.operation).binding;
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

std::vector<Piece> pieces_of(const Node &node, Binding context) {
  const Binding binding = binding_of(node);
  if (binding < context)
    return {{"(", &node}, {")"}};
  if (node.operation == Operation::constant)
    return {{number_text(node.value)}};
  if (node.operation == Operation::variable)
    return {{formula::name_of(node.variable)}};

  if (binding == Binding::function) {
    std::vector<Piece> pieces;
    for (const Expression &operand : node.operands)
      pieces.push_back({pieces.empty() ? function_name(node) + "(" : ", ", operand.node().get()});
    pieces.push_back({")"});
    return pieces;
  }

  const std::string symbol(formula::definition(node.operation).name);
  const auto tighter = static_cast<Binding>(static_cast<int>(binding) + 1);
  const Piece last{symbol, node.operands.back().node().get(), tighter};
  if (node.operands.size() == 1)
    return {last};
  const bool chains = binding != Binding::power && binding != Binding::comparison;
  return {{"", node.operands.front().node().get(), chains ? binding : tighter}, last};
}

} // namespace

std::string Expression::text() const {
  // Shared terms are written out each time, so the text can be exponentially long.
  constexpr std::size_t longest = 10 * max_expression_length;
  std::string text;
  std::vector<Piece> pending{{"", node_.get()}};
  while (!pending.empty()) {
    if (text.size() > longest)
      return text + " ...";
    const Piece piece = std::move(pending.back());
    pending.pop_back();
    text += piece.text;
    if (piece.term != nullptr) {
      const std::vector<Piece> pieces = pieces_of(*piece.term, piece.context);
      pending.insert(pending.end(), pieces.rbegin(), pieces.rend());
    }
  }
  return text;
}

} // namespace saltus
