#include "builder.h"

#include "operations.h"

#include <saltus/base/assertions.h>
#include <saltus/base/error.h>

#include <algorithm>
#include <charconv>

namespace saltus::formula {
namespace {

constexpr const char *blanks = " \t\r\n";
constexpr const char *decimal_comma_hint = " Is this a decimal comma? Write 0.5 for 0,5.";

bool is_digit(char c) { return c >= '0' && c <= '9'; }
bool is_letter(char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '_'; }
bool is_printable(char c) { return c >= ' ' && c <= '~'; }
bool is_one_of(char c, std::string_view set) { return set.find(c) != std::string_view::npos; }

/// The text around `position`, and a caret below.
std::string text_with_caret(std::string_view text, std::size_t position) {
  constexpr std::size_t context_length = 60;
  const std::size_t first = position > context_length ? position - context_length : 0;
  const std::string lead = first > 0 ? "    ..." : "    ";
  std::string line(text.substr(first, position - first + context_length));
  for (char &c : line)
    if (!is_printable(c))
      c = is_one_of(c, blanks) ? ' ' : '?';
  return concat(lead, line, position + context_length < text.size() ? "...\n" : "\n",
                std::string(lead.size() + position - first, ' '), '^');
}

} // namespace

ExpressionBuilder::ExpressionBuilder(std::string_view text, const Scope &scope)
    : text_(text), scope_(scope) {
  if (text.size() > max_expression_length)
    throw InputError(concat("The expression has ", text.size(), " characters, but the limit is ",
                            max_expression_length, ". Write a function plugin for it."));
  if (text.find_first_not_of(blanks) == std::string_view::npos)
    throw InputError("The expression is empty. Write a number or a formula.");
  for (const char &c : text)
    if (!is_printable(c) && !is_one_of(c, blanks))
      fail(&c, "This character is not plain ASCII. Retype it: * for a product, ^2 for a square, "
               "pi for the Greek letter.");
}

void ExpressionBuilder::number(std::string_view token) {
  double value = 0;
  if (std::from_chars(token.data(), token.data() + token.size(), value).ec != std::errc())
    fail(token.data(), "This number is out of range: sizes run from about 1e-308 to 1e308.");
  operands_.emplace_back(value);
}

void ExpressionBuilder::name(std::string_view token) {
  try {
    operands_.push_back(look_up_value(std::string(token), scope_));
  } catch (const InputError &error) {
    fail(token.data(), error.what());
  }
}

void ExpressionBuilder::apply(Operation operation) {
  operands_.push_back(make(operation, take_operands(definition(operation).arity)));
}

void ExpressionBuilder::swap_operands() {
  std::iter_swap(operands_.end() - 1, operands_.end() - 2);
}

void ExpressionBuilder::logical_not() {
  operands_.back() = make(Operation::equal, {operands_.back(), 0});
}

void ExpressionBuilder::open_group(std::string_view bracket) {
  brackets_.push_back({bracket.data()});
}

void ExpressionBuilder::close_group() { brackets_.pop_back(); }

void ExpressionBuilder::open_call(std::string_view token) {
  const std::string_view name = token.substr(0, token.find_first_of(concat(blanks, '(')));
  try {
    brackets_.push_back(
        {&token.back(), name, look_up_function(std::string(name), scope_), operands_.size()});
  } catch (const InputError &error) {
    fail(token.data(), error.what());
  }
}

void ExpressionBuilder::close_call() {
  const Bracket &call = brackets_.back();
  const Callable &function = call.function;
  const std::size_t count = operands_.size() - call.first_operand;
  if (count < function.arity || (count > function.arity && !function.variadic)) {
    const std::size_t comma = text_.find(',', call.place - text_.data());
    const bool decimal = count > function.arity && comma != std::string_view::npos &&
                         is_decimal_comma(&text_[comma]);
    fail(call.name.data(), concat("'", call.name, "' takes ", function.variadic ? "at least " : "",
                                  function.arity, function.arity == 1 ? " argument" : " arguments",
                                  ", not ", count, ".", decimal ? decimal_comma_hint : ""));
  }
  operands_.push_back(function.apply(take_operands(count)));
  brackets_.pop_back();
}

void ExpressionBuilder::descend(const char *place) {
  if (++depth_ > max_expression_nesting)
    fail(place, concat("The expression is nested more than ", max_expression_nesting,
                       " levels deep. Flatten it, or write a function plugin."));
}

void ExpressionBuilder::missing_operand(const char *place) const {
  if (is_one_of(at(place), "[]{}"))
    fail(place, "Only round brackets are allowed.");
  if (place == text_.data() + text_.size())
    fail(place, "The expression ends too early: a number, a name or '(' must follow.");
  fail(place, concat("Expected a number, a name or '(', not '", *place, "'."));
}

void ExpressionBuilder::missing_operator(const char *place) const {
  if (place == text_.data() + text_.size())
    fail(brackets_.back().place, "This bracket is never closed. Add ')'.");
  const char c = *place;
  if (c == ')')
    fail(place, "This bracket closes nothing. Remove it, or add '('.");
  if (c == ',')
    fail(place, concat("One value is expected here, not a list.",
                       is_decimal_comma(place) ? decimal_comma_hint : ""));
  if (c == '=')
    fail(place, "'=' is not an operator. To compare, write ==, <= or >=.");
  if (is_one_of(c, "[]{}"))
    fail(place, "Only round brackets are allowed.");

  const bool after_number = is_digit(at(place, -1)) || at(place, -1) == '.';
  const bool before_exponent = is_digit(at(place, is_one_of(at(place, 1), "+-") ? 2 : 1));
  if (after_number && is_one_of(c, "dD") && before_exponent)
    fail(place, "Is this a Fortran exponent? Write 1e-3 for 1d-3.");
  if (after_number && c == '.')
    fail(place, "A number has one decimal point at most, before its exponent.");
  if (is_digit(c) || is_letter(c) || c == '(')
    fail(place, "An operator is missing. To multiply, write *, as in 2*x.");
  fail(place, concat("Expected an operator, not '", c, "'."));
}

void ExpressionBuilder::missing_colon(const char *place) const {
  fail(place, "Expected ':', as in condition ? a : b.");
}

void ExpressionBuilder::chained_comparison(std::string_view token) const {
  fail(token.data(), "Comparisons do not chain. Write a < x && x < b for a < x < b.");
}

void ExpressionBuilder::fail(const char *place, const std::string &message) const {
  throw InputError(concat(message, '\n', text_with_caret(text_, place - text_.data())));
}

Operands ExpressionBuilder::take_operands(std::size_t count) {
  SALTUS_ASSERT(count <= operands_.size());
  const auto first = operands_.end() - static_cast<std::ptrdiff_t>(count);
  Operands taken(first, operands_.end());
  operands_.erase(first, operands_.end());
  return taken;
}

char ExpressionBuilder::at(const char *place, std::ptrdiff_t offset) const {
  const auto position = static_cast<std::size_t>(place - text_.data() + offset);
  return position < text_.size() ? text_[position] : ' ';
}

bool ExpressionBuilder::is_decimal_comma(const char *place) const {
  return is_digit(at(place, -1)) && is_digit(at(place, 1));
}

} // namespace saltus::formula
