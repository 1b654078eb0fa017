#include <saltus/expression/interval.h>

#include "call.h"
#include "node.h"
#include "operations.h"

#include <saltus/expression/table.h>

#include <boost/numeric/interval.hpp>

#include <numbers>
#include <span>
#include <unordered_map>

namespace saltus {
namespace {

using formula::Operation;
using Operands = std::span<const Interval>;

constexpr double infinity = std::numeric_limits<double>::infinity();
constexpr Interval everything{-infinity, infinity};

/// Boost's intervals without directed rounding: the bounds guide searches, and prove nothing.
namespace library = boost::numeric::interval_lib;
using BoostInterval = boost::numeric::interval<
    double, library::policies<library::save_state_nothing<library::rounded_transc_exact<double>>,
                              library::checking_base<double>>>;

BoostInterval to_boost(const Interval &a) { return {a.low, a.high}; }
Interval from_boost(const BoostInterval &a) { return {a.lower(), a.upper()}; }
/// The interval between two numbers; everything if one is NaN.
Interval hull(double a, double b) {
  return std::isnan(a) || std::isnan(b) ? everything : Interval{std::min(a, b), std::max(a, b)};
}

Interval absolute(const Interval &a) { return from_boost(abs(to_boost(a))); }
/// The range of a condition's value, 0 or 1.
Interval truth(bool certain, bool possible) { return {certain ? 1.0 : 0.0, possible ? 1.0 : 0.0}; }
bool may_be_true(const Interval &condition) { return condition.low != 0 || condition.high != 0; }
bool must_be_true(const Interval &condition) { return !condition.contains(0); }

/// The range over `a` of an operation that is monotone on its domain.
Interval monotone(Operation operation, const Interval &a, const Interval &domain = everything) {
  const auto function = formula::definition(operation).scalar;
  if (a.high < domain.low || a.low > domain.high)
    return everything;
  return hull(function(std::max(a.low, domain.low), 0, 0),
              function(std::min(a.high, domain.high), 0, 0));
}

Interval power(Interval base, const Interval &exponent) {
  if (const double n = exponent.low; n == exponent.high && n == std::floor(n)) {
    if (std::fmod(n, 2) == 0)
      base = absolute(base);
    const Interval result = hull(std::pow(base.low, std::abs(n)), std::pow(base.high, std::abs(n)));
    return n >= 0 ? result : from_boost(1.0 / to_boost(result));
  }
  if (base.high < 0)
    return everything;
  Interval result;
  for (const double a : {std::max(base.low, 0.0), base.high})
    for (const double b : {exponent.low, exponent.high})
      result.include(std::pow(a, b));
  return result;
}

/// The range of cos(a - phase).
Interval cosine(const Interval &a, double phase) {
  constexpr double turn = 2 * std::numbers::pi;
  if (!(a.width() < turn))
    return {-1, 1};
  Interval result = hull(std::cos(a.low - phase), std::cos(a.high - phase));
  const auto passes = [&](double angle) {
    return std::floor((a.low - phase - angle) / turn) !=
           std::floor((a.high - phase - angle) / turn);
  };
  result.high = passes(0) ? 1 : result.high;
  result.low = passes(std::numbers::pi) ? -1 : result.low;
  return result;
}

Interval tangent(const Interval &a) {
  const bool one_branch = a.width() < std::numbers::pi && std::tan(a.low) <= std::tan(a.high);
  return one_branch ? monotone(Operation::tan, a) : everything;
}

/// The range of atan2(y, x): all angles if the box touches the branch cut, else those of its
/// corners.
Interval angle(const Interval &y, const Interval &x) {
  if (x.low <= 0 && y.contains(0) && y.width() + x.width() > 0)
    return {-std::numbers::pi, std::numbers::pi};
  Interval result;
  for (const double a : {y.low, y.high})
    for (const double b : {x.low, x.high})
      result.include(std::atan2(a, b));
  return result;
}

/// The values of a plugin's function along the diagonal of the box and along each of its axes.
Interval sampled(const formula::Callee &callee, Operands operands) {
  // More samples miss less, and cost a call each.
  constexpr int intervals = 8;
  Interval result;
  std::vector<double> point(operands.size());
  // The axis after the last stands for the diagonal, which is all that one argument needs.
  for (std::size_t axis = operands.size() == 1 ? 1 : 0; axis <= operands.size(); ++axis)
    for (int i = 0; i <= intervals; ++i) {
      for (std::size_t k = 0; k < operands.size(); ++k)
        point[k] = std::lerp(operands[k].low, operands[k].high,
                             k == axis || axis == operands.size() ? 1.0 * i / intervals : 0.5);
      result.include(formula::call(callee, point));
    }
  return result;
}

/// The bounds of a term, from those of its operands.
Interval enclose(const formula::Node &node, Operands operands) {
  const Interval &a = operands.front();
  const Interval &b = operands.back();
  const bool same = a.width() == 0 && b.width() == 0 && a.low == b.low;
  const bool overlap = a.low <= b.high && b.low <= a.high;
  switch (node.operation) {
  case Operation::call:
    if (const Table *table = formula::table_of(node))
      return table->bounds(node.callee.partials, operands);
    return node.callee.is_nondecreasing ? hull(formula::call(node.callee, {&a.low, 1}),
                                               formula::call(node.callee, {&a.high, 1}))
                                        : sampled(node.callee, operands);
  case Operation::add:
    return {a.low + b.low, a.high + b.high};
  case Operation::subtract:
    return {a.low - b.high, a.high - b.low};
  case Operation::multiply:
  case Operation::times:
    return from_boost(node.operands[0].same_as(node.operands[1]) ? square(to_boost(a))
                                                                 : to_boost(a) * to_boost(b));
  case Operation::divide:
    return from_boost(to_boost(a) / to_boost(b));
  case Operation::power:
    return power(a, b);
  case Operation::less:
    return truth(a.high < b.low, a.low < b.high);
  case Operation::less_equal:
    return truth(a.high <= b.low, a.low <= b.high);
  case Operation::equal:
    return truth(same, overlap);
  case Operation::not_equal:
    return truth(!overlap, !same);
  case Operation::both:
    return truth(must_be_true(a) && must_be_true(b), may_be_true(a) && may_be_true(b));
  case Operation::either:
    return truth(must_be_true(a) || must_be_true(b), may_be_true(a) || may_be_true(b));
  case Operation::choose: {
    Interval result = may_be_true(a) ? operands[1] : Interval{};
    result.include(must_be_true(a) ? Interval{} : operands[2]);
    return result;
  }
  case Operation::min:
    return {std::min(a.low, b.low), std::min(a.high, b.high)};
  case Operation::max:
    return {std::max(a.low, b.low), std::max(a.high, b.high)};
  case Operation::abs:
    return absolute(a);
  case Operation::cosh:
    return monotone(node.operation, absolute(a));
  case Operation::sin:
    return cosine(a, std::numbers::pi / 2);
  case Operation::cos:
    return cosine(a, 0);
  case Operation::tan:
    return tangent(a);
  case Operation::atan2:
    return angle(a, b);
  case Operation::sqrt:
  case Operation::log:
  case Operation::log2:
  case Operation::log10:
    return monotone(node.operation, a, {0, infinity});
  case Operation::acosh:
    return monotone(node.operation, a, {1, infinity});
  case Operation::asin:
  case Operation::acos:
  case Operation::atanh:
    return monotone(node.operation, a, {-1, 1});
  default:
    return monotone(node.operation, a);
  }
}

} // namespace

Enclosure::Enclosure(std::vector<Expression> outputs) : outputs_(std::move(outputs)) {
  std::unordered_map<const formula::Node *, std::size_t> indices;
  for (const Expression &term : formula::all_terms_of(outputs_)) {
    indices[term.node().get()] = terms_.size();
    Term &entry = terms_.emplace_back(Term{term.node().get(), {}});
    for (const Expression &operand : term.node()->operands)
      entry.operands.push_back(indices[operand.node().get()]);
  }
  for (const Expression &output : outputs_)
    results_.push_back(indices[output.node().get()]);
  values_.resize(terms_.size());
}

void Enclosure::run(const ArgumentBox &box) const {
  for (std::size_t i = 0; i < terms_.size(); ++i) {
    const formula::Node &node = *terms_[i].node;
    operands_.clear();
    for (const std::size_t operand : terms_[i].operands)
      operands_.push_back(values_[operand]);
    const Interval value = node.operation == Operation::constant   ? hull(node.value, node.value)
                           : node.operation == Operation::variable ? box[node.variable]
                                                                   : enclose(node, operands_);
    values_[i] = value.is_empty() ? everything : value;
  }
}

} // namespace saltus
