// The grammar of expressions, in Boost.Spirit X3. No rule backtracks over an action: where nothing
// fits, the builder throws.

#include "builder.h"

#include <boost/spirit/home/x3/auxiliary.hpp>
#include <boost/spirit/home/x3/char.hpp>
#include <boost/spirit/home/x3/core.hpp>
#include <boost/spirit/home/x3/directive.hpp>
#include <boost/spirit/home/x3/nonterminal.hpp>
#include <boost/spirit/home/x3/operator.hpp>
#include <boost/spirit/home/x3/string.hpp>

namespace saltus {
namespace formula::grammar {
namespace {

namespace x3 = boost::spirit::x3;
using x3::char_;
using x3::eps;
using x3::lit;

template <typename Context>
ExpressionBuilder &builder(const Context &context) {
  return x3::get<ExpressionBuilder>(context);
}

// Parsers that call the builder: with nothing, with the current place, or with a token.

auto then(void (ExpressionBuilder::*action)()) {
  return eps[([action](auto &context) { (builder(context).*action)(); })];
}

auto then(Operation operation) {
  return eps[([operation](auto &context) { builder(context).apply(operation); })];
}

template <typename Action>
auto here(Action action) {
  return eps[(
      [action](auto &context) { (builder(context).*action)(x3::_where(context).begin()); })];
}

template <typename Parser, typename Action>
auto token(const Parser &parser, Action action) {
  return x3::raw[parser][([action](auto &context) {
    (builder(context).*
     action)(std::string_view(x3::_attr(context).begin(), x3::_attr(context).end()));
  })];
}

template <typename Parser>
auto nested(const Parser &parser) {
  return here(&ExpressionBuilder::descend) >> parser >> then(&ExpressionBuilder::ascend);
}

const x3::rule<class Conditional> conditional = "conditional";
const x3::rule<class Disjunction> disjunction = "disjunction";
const x3::rule<class Comparison> comparison = "comparison";
const x3::rule<class Sum> sum = "sum";
const x3::rule<class Product> product = "product";
const x3::rule<class Factor> factor = "factor";
const x3::rule<class Primary> primary = "primary";

const auto digit = x3::omit[char_('0', '9')];
const auto letter = x3::omit[char_('a', 'z') | char_('A', 'Z') | char_('_')];
// Only recognized here: X3's own double_ does not round correctly.
const auto number = x3::lexeme[((+digit >> -('.' >> *digit)) | ('.' >> +digit)) >>
                               -((lit('e') | 'E') >> -(lit('+') | '-') >> +digit)];
const auto name = x3::lexeme[letter >> *(letter | digit) >> *('\'' >> +digit)];
const auto closing = lit(')') | here(&ExpressionBuilder::missing_operator);

// The rules, from the lowest precedence to the highest.

const auto conditional_def = disjunction >> -('?' >> nested(conditional) >>
                                              (':' | here(&ExpressionBuilder::missing_colon)) >>
                                              nested(conditional) >> then(Operation::choose));

const auto conjunction = comparison >> *((lit("&&") | '&') >> comparison >> then(Operation::both));
const auto disjunction_def = conjunction >>
                             *((lit("||") | '|') >> conjunction >> then(Operation::either));

const auto comparison_def =
    sum >>
    -(("<=" >> sum >> then(Operation::less_equal)) |
      (">=" >> sum >> then(&ExpressionBuilder::swap_operands) >> then(Operation::less_equal)) |
      ('<' >> sum >> then(Operation::less)) |
      ('>' >> sum >> then(&ExpressionBuilder::swap_operands) >> then(Operation::less)) |
      ("==" >> sum >> then(Operation::equal)) | ("!=" >> sum >> then(Operation::not_equal))) >>
    -token(lit('<') | '>' | "==" | "!=", &ExpressionBuilder::chained_comparison);

const auto sum_def = product >> *(('+' >> product >> then(Operation::add)) |
                                  ('-' >> product >> then(Operation::subtract)));

const auto product_def = factor >> *(('*' >> factor >> then(Operation::multiply)) |
                                     ('/' >> factor >> then(Operation::divide)));

const auto factor_def =
    ('-' >> nested(factor) >> then(Operation::negate)) | ('+' >> nested(factor)) |
    ('!' >> nested(factor) >> then(&ExpressionBuilder::logical_not)) |
    (primary >> -((lit('^') | "**") >> nested(factor) >> then(Operation::power)));

const auto primary_def =
    token(number, &ExpressionBuilder::number) |
    (token(name >> '(', &ExpressionBuilder::open_call) >>
     (')' | (nested(conditional) % ',' >> closing)) >> then(&ExpressionBuilder::close_call)) |
    token(name, &ExpressionBuilder::name) |
    (token(lit('('), &ExpressionBuilder::open_group) >> nested(conditional) >> closing >>
     then(&ExpressionBuilder::close_group)) |
    here(&ExpressionBuilder::missing_operand);

BOOST_SPIRIT_DEFINE(conditional, disjunction, comparison, sum, product, factor, primary)

const auto whole = conditional >> (x3::eoi | here(&ExpressionBuilder::missing_operator));

} // namespace
} // namespace formula::grammar

Expression parse_expression(const std::string &text, const Scope &scope) {
  namespace x3 = boost::spirit::x3;
  formula::ExpressionBuilder builder(text, scope);
  const char *first = text.data();
  x3::phrase_parse(first, first + text.size(),
                   x3::with<formula::ExpressionBuilder>(builder)[formula::grammar::whole],
                   x3::space);
  return builder.result();
}

} // namespace saltus
