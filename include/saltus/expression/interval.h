#pragma once

#include <saltus/expression/expression.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <vector>

/// Interval arithmetic: bounds on an expression over a box of its arguments. Unlike samples, they
/// cannot miss a narrow peak.
namespace saltus {

/// The numbers from `low` to `high`. The default holds none.
struct Interval {
  double low = std::numeric_limits<double>::infinity();
  double high = -std::numeric_limits<double>::infinity();

  bool is_empty() const { return !(low <= high); }
  double width() const { return is_empty() ? 0 : high - low; }
  /// Halves first, so that it cannot overflow.
  double middle() const { return low / 2 + high / 2; }
  /// The largest absolute value.
  double magnitude() const { return is_empty() ? 0 : std::max(-low, high); }
  bool contains(double value) const { return low <= value && value <= high; }

  /// Grows to hold a value, unless that is not a number.
  void include(double value) {
    low = value < low ? value : low;
    high = value > high ? value : high;
  }
  void include(const Interval &other) {
    low = std::min(low, other.low);
    high = std::max(high, other.high);
  }
};

/// An interval for each variable. Those not set are zero.
class ArgumentBox {
public:
  ArgumentBox() { sides_.fill({0, 0}); }
  Interval &operator[](Variable variable) { return sides_[static_cast<unsigned>(variable)]; }
  const Interval &operator[](Variable variable) const {
    return sides_[static_cast<unsigned>(variable)];
  }
  void set(Variable variable, double value) { (*this)[variable] = {value, value}; }

private:
  std::array<Interval, variable_count> sides_;
};

/// Expressions compiled for evaluation over boxes.
///
/// A result holds all values that the expression takes where it is defined, up to rounding. It may
/// hold more, by an amount that shrinks with the box. A plugin's function is only sampled.
class Enclosure {
public:
  explicit Enclosure(std::vector<Expression> outputs = {});

  /// Bounds all outputs over a box.
  void run(const ArgumentBox &box) const;
  /// The bounds of one output, from the last run().
  const Interval &operator[](std::size_t output) const { return values_[results_[output]]; }
  /// Runs, and returns the first output.
  Interval over(const ArgumentBox &box) const {
    run(box);
    return (*this)[0];
  }

private:
  struct Term {
    const Expression::Node *node;
    /// Indices into `values_`.
    std::vector<std::size_t> operands;
  };

  /// Kept so that the nodes of `terms_` stay alive.
  std::vector<Expression> outputs_;
  /// Every distinct term, each after its operands.
  std::vector<Term> terms_;
  /// The index of each output in `terms_`.
  std::vector<std::size_t> results_;
  /// The bounds of each term, and scratch space for the operands of one.
  mutable std::vector<Interval> values_, operands_;
};

} // namespace saltus
