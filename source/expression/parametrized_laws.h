#pragma once

#include <saltus/expression/interval.h>
#include <saltus/expression/program.h>

#include <array>
#include <span>
#include <vector>

namespace saltus::formula {

/// Expressions as functions of u with parameters. The parameters are the largest terms that are not
/// constant and do not depend on u: `(1 + x) u^2` has the one parameter `1 + x`. Wherever their
/// values are the same, so are the functions of u.
class ParametrizedLaws {
public:
  /// A value for each of parameters().
  using Parameters = std::vector<double>;

  explicit ParametrizedLaws(const std::vector<Expression> &laws);

  const std::vector<Expression> &parameters() const { return parameters_; }
  /// One law as a formula in `arguments`, which stand for u and then for each parameter.
  Expression at(std::size_t law, const std::vector<Expression> &arguments) const;

  /// The first law at each u. The result is valid until the next call.
  const double *values(const Parameters &parameters, std::span<const double> u) const;
  /// The first law at `count` points, from an array for u and then one for each parameter.
  const double *values(std::span<const double *const> arrays, std::size_t count) const;

  /// The ends of `range` and, in order between them, the u at which any term of the laws or its
  /// derivative changes sign, each as two neighbouring doubles. Between these the laws are smooth
  /// and monotone. Inner terms are searched first, so a peak is found however narrow it is.
  std::vector<double> breakpoints(const Parameters &parameters, const Interval &range) const;

private:
  void run(const Program &program, const Parameters &parameters, std::span<const double> u) const;
  std::array<double, 2> sign_change(const Parameters &parameters, std::size_t term, double low,
                                    double high) const;

  std::vector<Expression> parameters_;
  /// The laws, with parameter i as the variable `extra + i`.
  std::vector<Expression> laws_in_slots_;
  Program first_law_;
  /// The terms whose changes of sign are the breakpoints, inner ones first.
  Program watched_terms_;
  std::size_t watched_count_ = 0;
  /// The values of u at which a table in the laws has a row, in order.
  std::vector<double> table_rows_;
  /// Scratch space: each parameter's value, repeated for every u of a run.
  mutable std::vector<double> repeated_parameters_;
};

} // namespace saltus::formula
