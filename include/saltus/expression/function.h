#pragma once

#include <saltus/base/registry.h>

#include <cstddef>
#include <span>

namespace saltus {

/// A function in C++ that any expression can call by its registered name: `table(x, y, u)`.
/// Its value must depend on its arguments alone. It is also called in branches not taken, so
/// outside its domain it should give NaN rather than throw.
class Function {
public:
  static constexpr const char *kind = "function";
  static constexpr std::size_t max_arity = 32;

  /// `arguments[k][i]` is argument k at point i.
  using Arrays = std::span<const double *const>;

  explicit Function(std::size_t arity) : arity_(arity) {}
  virtual ~Function() = default;

  /// The number of arguments.
  std::size_t arity() const { return arity_; }

  /// Fills `result` with the value at each point.
  virtual void values(Arrays arguments, std::span<double> result) const = 0;

  /// Fills `result` with the partial derivative by argument `k`, and returns true. Where it returns
  /// false, central differences are used.
  virtual bool derivatives(std::size_t /*k*/, Arrays /*arguments*/,
                           std::span<double> /*result*/) const {
    return false;
  }

private:
  std::size_t arity_;
};

/// A Function written for one point at a time.
class PointFunction : public Function {
public:
  using Function::Function;

  /// The value for one set of arity() arguments.
  virtual double value(std::span<const double> arguments) const = 0;

  void values(Arrays arguments, std::span<double> result) const final {
    double point[max_arity];
    for (std::size_t i = 0; i < result.size(); ++i) {
      for (std::size_t k = 0; k < arguments.size(); ++k)
        point[k] = arguments[k][i];
      result[i] = value({point, arguments.size()});
    }
  }
};

} // namespace saltus

#define SALTUS_REGISTER_FUNCTION(Class, name, description)                                         \
  SALTUS_REGISTER(::saltus::Function, Class, name, description)
