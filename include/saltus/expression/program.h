#pragma once

#include <saltus/base/point.h>
#include <saltus/expression/expression.h>

#include <array>
#include <cstddef>
#include <memory>
#include <vector>

namespace saltus {

/// The values of the variables: an array of one value a point, or one number for a uniform
/// variable.
class Arguments {
public:
  /// The array is not copied: it must last until the program has run.
  void set(Variable variable, const double *values) { arrays_[index(variable)] = values; }
  void set_uniform(Variable variable, double value) { numbers_[index(variable)] = value; }
  const double *array(Variable variable) const { return arrays_[index(variable)]; }
  double uniform(Variable variable) const { return numbers_[index(variable)]; }

private:
  static unsigned index(Variable variable) { return static_cast<unsigned>(variable); }

  std::array<const double *, variable_count> arrays_{};
  std::array<double, variable_count> numbers_{};
};

/// Expressions compiled for evaluation over arrays of points. Common terms are computed once.
class Program {
public:
  explicit Program(const std::vector<Expression> &outputs = {});
  Program(Program &&) noexcept;
  Program &operator=(Program &&) noexcept;
  ~Program();

  /// Whether any output depends on the variable.
  bool uses(Variable variable) const;

  /// Evaluates at `count` points. Only the variables in use are read.
  void run(const Arguments &arguments, std::size_t count) const;
  /// The values of one output after run(), aligned to 64 bytes, valid until the next run().
  const double *operator[](std::size_t output) const;

private:
  struct Code;
  std::unique_ptr<Code> code_;
};

/// The value at one position and time, with all other variables zero. Slow: for set-up.
double evaluate(const Expression &expression, const Point &x, double t = 0);

} // namespace saltus
