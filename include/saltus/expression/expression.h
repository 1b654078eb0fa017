#pragma once

#include <bitset>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace saltus {

class Function;

/// What an expression can depend on. Users write x to t; the rest serve the core.
enum class Variable : unsigned {
  x,
  y,
  z,
  u,
  /// The gradient of u.
  ux,
  uy,
  uz,
  /// The unit normal of a face.
  nx,
  ny,
  nz,
  h,
  // From t to relaxation, each is the same at all points of one evaluation.
  t,
  /// The time step over which data are averaged.
  step,
  /// The factor of u in the discrete time derivative.
  rate,
  /// How far an obstacle or a jump in the data is softened, to help Newton's method.
  relaxation,
  /// The first of the nameless slots: `Variable::extra + i`.
  extra
};

/// The most coupled fields in one problem.
constexpr int max_fields = 16;
/// After the slots, each field has its value and gradient on the two sides of a face.
constexpr unsigned first_field_variable = 64, variables_per_field = 8;
constexpr unsigned variable_count = first_field_variable + variables_per_field * max_fields;
/// A set of variables, indexed by their numbers.
using Variables = std::bitset<variable_count>;

/// The variable for a field's value on one side of a face; those of its gradient follow. In its own
/// equation a field is u instead.
constexpr Variable field_variable(int field, int side = 0) {
  return Variable{first_field_variable + variables_per_field * field +
                  variables_per_field / 2 * side};
}
/// The values and gradients of one field, on both sides.
Variables variables_of_field(int field);
/// Whether any of the variables belongs to a field.
inline bool has_fields(const Variables &variables) {
  return (variables >> first_field_variable).any();
}

/// The variable `offset` places on: `Variable::x + 1` is y.
constexpr Variable operator+(Variable first, int offset) {
  return static_cast<Variable>(static_cast<int>(first) + offset);
}
/// Whether a variable has one value for all points of an evaluation.
constexpr bool is_uniform(Variable v) { return v >= Variable::t && v < Variable::extra; }

/// An immutable formula, cheap to copy. Building one folds constants and drops terms that are zero.
class Expression {
public:
  Expression(double value = 0);
  Expression(Variable variable);

  Variables variables() const;
  bool depends_on(Variable variable) const;
  /// The value, if the expression depends on nothing.
  std::optional<double> constant() const;
  /// Whether this is the constant 0. A formula that merely evaluates to zero is not.
  bool is_zero() const;
  /// Whether the value may jump from one point to the next: it holds a condition, a rounding, a
  /// sign, atan2, a table of steps, or a plugin's function of x, y or z.
  bool may_jump() const;

  /// The exact partial derivative. A branch not taken never spoils it.
  Expression derivative(Variable variable) const;
  /// Replaces all the given variables at once.
  Expression substitute(const std::vector<std::pair<Variable, Expression>> &replacements) const;

  /// Text that parses to the same function. Cut short with "..." far beyond the parser's limit.
  std::string text() const;
  /// Whether both are the same formula, term by term.
  bool same_as(const Expression &other) const;

  /// The representation, which is private to the expression part.
  struct Node;
  explicit Expression(std::shared_ptr<const Node> node) : node_(std::move(node)) {}
  const std::shared_ptr<const Node> &node() const { return node_; }

private:
  std::shared_ptr<const Node> node_;
};

Expression operator+(const Expression &a, const Expression &b);
Expression operator-(const Expression &a, const Expression &b);
Expression operator*(const Expression &a, const Expression &b);
Expression operator/(const Expression &a, const Expression &b);
Expression operator-(const Expression &a);
Expression abs(const Expression &a);
Expression sqrt(const Expression &a);
Expression pow(const Expression &a, const Expression &b);
/// At a tie, min and max have the derivative of `b`.
Expression min(const Expression &a, const Expression &b);
Expression max(const Expression &a, const Expression &b);
/// 1 where a < b, else 0.
Expression less(const Expression &a, const Expression &b);
/// `then` where the condition is not zero, else `otherwise`.
Expression choose(const Expression &condition, const Expression &then, const Expression &otherwise);

/// The names that a text may use.
struct Scope {
  /// The variables that are allowed: see variables_named().
  Variables variables;
  std::map<std::string, double> constants{};
  std::map<std::string, std::shared_ptr<const Function>> functions{};
  /// The names of coupled fields. If there are any, they take the place of u, and dx(NAME) that of
  /// ux.
  std::vector<std::string> fields{};
  /// The index of the field that Variable::u stands for, or -1.
  int own_field = -1;
};

/// The variables that `names` lists, such as "x t u grad n h", in `dimension` dimensions:
/// `x` stands for all coordinates, `grad` for ux, uy, uz, and `n` for nx, ny, nz.
Variables variables_named(const std::string &names, int dimension);

/// Whether a text can call a function of this name, in any letter case.
bool is_function_name(const std::string &name, const Scope &scope);

/// The most characters in a text, and the most levels of brackets, signs, powers and conditionals.
constexpr std::size_t max_expression_length = 100'000;
constexpr std::size_t max_expression_nesting = 200;

/// Throws InputError, which points at the place in the text and says how to correct it.
Expression parse_expression(const std::string &text, const Scope &scope);

} // namespace saltus
