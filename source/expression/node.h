#pragma once

#include <saltus/expression/expression.h>

#include <cstddef>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace saltus {
class Table;
}

namespace saltus::formula {

/// What a node computes. operations.cc defines each but the first three.
enum class Operation {
  constant,
  variable,
  /// A Function, which the node's Callee names.
  call,
  /// The identity, by which a Schedule moves values.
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
  /// Logical and; `either` is logical or.
  both,
  either,
  /// The second operand where the first is not zero, else the third.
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

/// A Function (a plugin's, or a table), or one of its partial derivatives.
struct Callee {
  std::shared_ptr<const Function> function;
  std::string name;
  /// The arguments it is differentiated by, in ascending order.
  std::vector<std::size_t> partials;
  /// Whether it is a function of one argument that never falls.
  bool is_nondecreasing = false;

  bool operator==(const Callee &) const = default;
};

using Node = Expression::Node;
using Operands = std::vector<Expression>;

} // namespace saltus::formula

/// One term of a formula. Equal terms are one node (hash consing), so a pointer identifies a term.
/// A formula can be as deep as it is long: nothing may recurse over it.
struct saltus::Expression::Node {
  formula::Operation operation = formula::Operation::constant;
  formula::Operands operands{};
  double value = 0;
  Variable variable = Variable::x;
  formula::Callee callee{};

  // intern() deduces the rest from the members above.
  Variables variables{};
  bool may_jump = false;
  /// Whether it can be infinite or NaN for finite variables, overflow aside.
  bool may_be_singular = false;
  std::size_t hash = 0;
};

namespace saltus::formula {

/// Whether any of the variables differs from point to point.
bool varies(Variables variables);

/// The table that a term calls, or null.
const Table *table_of(const Node &node);

/// The one node equal to `node`, which is not simplified.
Expression intern(Node node);

/// Applies an operation, folding constants and simplifying.
Expression make(Operation operation, Operands operands);
/// Applies a function. With constant operands it is evaluated at once.
Expression make_call(const Callee &callee, Operands operands);

/// Operation::times: a b, but zero wherever a or b is, even if the other is infinite or NaN.
Expression guarded_product(const Expression &a, const Expression &b);

/// Each term of `roots` once, after its operands. A term that is not `wanted` is not entered.
std::vector<Expression> terms_of(const std::vector<Expression> &roots,
                                 const std::function<bool(const Node &)> &wanted);

/// terms_of() with every term wanted.
std::vector<Expression> all_terms_of(const std::vector<Expression> &roots);
/// terms_of() for the terms that depend on a variable.
std::vector<Expression> terms_depending_on(const std::vector<Expression> &roots, Variable variable);

/// Gives the image of a term from the images of its operands.
using RewriteRule = std::function<Expression(const Expression &term, Operands images)>;

/// Applies `rule` once to each term that depends on `variables`. The image of any other term is
/// `others`, or else the term itself.
std::vector<Expression> transform(const std::vector<Expression> &roots, const Variables &variables,
                                  const RewriteRule &rule,
                                  const std::optional<Expression> &others = {});

/// The operation of `term` applied to other operands, and simplified.
Expression rebuild(const Expression &term, Operands operands);

/// `root` with `replacement` wherever it holds `term`, which is not a constant.
Expression replace_term(const Expression &root, const Expression &term,
                        const Expression &replacement);

} // namespace saltus::formula
