#pragma once

#include "names.h"
#include "node.h"

#include <string>
#include <string_view>
#include <vector>

namespace saltus::formula {

/// The actions of the grammar: a stack machine that builds the expression as its parts are
/// recognized, operands first, and words the syntax errors. Tokens and places point into the text.
class ExpressionBuilder {
public:
  /// Refuses a text that is too long or not plain ASCII.
  ExpressionBuilder(std::string_view text, const Scope &scope);

  /// number() and name() push an operand.
  void number(std::string_view token);
  void name(std::string_view token);
  /// Replaces the last operands by the result.
  void apply(Operation operation);
  /// Exchanges the last two operands, which turns > into <.
  void swap_operands();
  void logical_not();

  void open_group(std::string_view bracket);
  void close_group();
  /// The token runs from the function's name to its opening bracket.
  void open_call(std::string_view token);
  void close_call();

  /// Counts a level of nesting, and refuses too many, which bounds the grammar's recursion.
  void descend(const char *place);
  void ascend() { --depth_; }

  // Each of these throws an InputError that guesses at the mistake.
  [[noreturn]] void missing_operand(const char *place) const;
  [[noreturn]] void missing_operator(const char *place) const;
  [[noreturn]] void missing_colon(const char *place) const;
  [[noreturn]] void chained_comparison(std::string_view token) const;

  Expression result() const { return operands_.back(); }

private:
  struct Bracket {
    const char *place;
    // The rest is set only for the bracket of a function's call.
    std::string_view name{};
    Callable function{};
    std::size_t first_operand = 0;
  };

  [[noreturn]] void fail(const char *place, const std::string &message) const;
  Operands take_operands(std::size_t count);
  /// The character at `place` plus `offset`, or a space outside the text.
  char at(const char *place, std::ptrdiff_t offset = 0) const;
  bool is_decimal_comma(const char *place) const;

  std::string_view text_;
  const Scope &scope_;
  Operands operands_;
  std::vector<Bracket> brackets_;
  std::size_t depth_ = 0;
};

} // namespace saltus::formula
