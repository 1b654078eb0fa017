#pragma once

#include <saltus/expression/interval.h>
#include <saltus/expression/program.h>

#include <span>
#include <vector>

namespace saltus::formula {

/// Expressions as functions of u with parameters: their largest terms that depend on something, but
/// not on u. Wherever the parameters are the same, so are the functions.
class Laws {
public:
  using Parameters = std::vector<double>;

  explicit Laws(const std::vector<Expression> &laws);

  const std::vector<Expression> &parameters() const { return parameters_; }
  /// A law with the given u, followed by its parameters.
  Expression at(std::size_t law, const std::vector<Expression> &arguments) const;

  /// Of the first law. The result is valid until the next call.
  const double *values(const Parameters &parameters, std::span<const double> u) const;
  /// The same with an array for u, and one for each parameter.
  const double *values(std::span<const double *const> arrays, std::size_t count) const;

  /// The ends of `range` and, in order between them, the u at which any term of the laws or its
  /// derivative changes sign, each as two neighbouring doubles. Between these the laws are smooth
  /// and monotone. Inner terms are searched first, so a peak is found however narrow it is.
  std::vector<double> landmarks(const Parameters &parameters, const Interval &range) const;

private:
  void run(const Program &program, const Parameters &parameters, std::span<const double> u) const;
  std::array<double, 2> sign_change(const Parameters &parameters, std::size_t term, double low,
                                    double high) const;

  std::vector<Expression> parameters_;
  /// With parameter i as the variable `extra + i`.
  std::vector<Expression> shapes_;
  Program first_, terms_;
  std::size_t term_count_ = 0;
  /// The values of u at which a table in the laws has a row, in order.
  std::vector<double> table_rows_;
  mutable std::vector<double> repeated_;
};

/// Cuts the axis of u into segments that double in length away from an origin, so that tables can
/// grow as far as they are asked, and be the same whatever was asked first.
class Segments {
public:
  /// `values` are typical ones of u; they set the length of the first segments.
  Segments(double origin, const Interval &values);

  /// Segment 0 begins at the origin, and segment -1 ends there.
  Interval operator[](int segment) const { return {start(segment), start(segment + 1)}; }
  /// The segment that holds u.
  int find(double u) const;
  /// Whether u is a number, and less than 2^60 first segments away.
  bool reach(double u) const { return std::abs(u - origin_) < 0x1p60 * length_; }

private:
  double start(int segment) const;

  double origin_, length_;
};

} // namespace saltus::formula
