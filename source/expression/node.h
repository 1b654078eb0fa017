#pragma once

#include <saltus/expression/expression.h>

#include <cstddef>
#include <functional>
#include <memory>
#include <string>
#include <vector>

namespace saltus {
class Table;
}

namespace saltus::formula {

enum class Operation {
  constant,
  variable,
  call,
  copy,
  negate,
  add,
  subtract,
  multiply,
  divide,
  power,
  less,
  less_equal,
  equal,
  not_equal,
  both,
  either,
  choose,
  /// A product that is zero where either factor is, even if the other is not finite.
  times,
  min,
  max,
  abs,
  sign,
  floor,
  ceil,
  round,
  sqrt,
  exp,
  log,
  log2,
  log10,
  sin,
  cos,
  tan,
  asin,
  acos,
  atan,
  atan2,
  sinh,
  cosh,
  tanh,
  asinh,
  acosh,
  atanh,
  erf,
  erfc
};

/// A plugin's function, or one of its partial derivatives.
struct Callee {
  std::shared_ptr<const Function> function;
  std::string name;
  /// The arguments it is differentiated by, in ascending order.
  std::vector<std::size_t> partials;
  /// Whether it is a function of one argument that never falls.
  bool rises = false;

  bool operator==(const Callee &) const = default;
};

using Node = Expression::Node;
using Operands = std::vector<Expression>;

} // namespace saltus::formula

/// Equal terms are one node, so a pointer identifies a term. A formula can be as deep as it is
/// long: nothing may recurse over it.
struct saltus::Expression::Node {
  formula::Operation operation = formula::Operation::constant;
  formula::Operands operands{};
  double value = 0;
  Variable variable = Variable::x;
  formula::Callee callee{};

  // These follow from the above.
  Variables variables{};
  bool may_jump = false;
  /// Whether it can be infinite or NaN for finite variables, overflow aside.
  bool singular = false;
  std::size_t hash = 0;
};

namespace saltus::formula {

/// Whether any of the variables differs from point to point.
bool varies(Variables variables);

/// The table that a term calls, or null.
const Table *table_of(const Node &node);

/// The one node equal to `node`, taken as it is.
Expression intern(Node node);

/// Applies an operation, folding constants and simplifying.
Expression make(Operation operation, Operands operands);
Expression make_call(const Callee &callee, Operands operands);

/// Each term of `roots` once, after its operands. A term that is not `wanted` is not entered.
std::vector<Expression> terms_of(const std::vector<Expression> &roots,
                                 const std::function<bool(const Node &)> &wanted);

/// Gives the image of a term from the images of its operands.
using Rule = std::function<Expression(const Expression &term, Operands images)>;

/// Applies `rule` once to each term that depends on `variables`. The image of any other term is
/// `others`, or else the term itself.
std::vector<Expression> transform(const std::vector<Expression> &roots, const Variables &variables,
                                  const Rule &rule, const std::optional<Expression> &others = {});

/// The same term with other operands.
Expression rebuild(const Expression &term, Operands operands);

} // namespace saltus::formula
