#pragma once

#include <saltus/base/log.h>
#include <saltus/input/parameters.h>

namespace saltus {

/// The solution at one time, as a postprocessor sees it. All is collective.
class SolutionView {
public:
  /// The solution and its gradient at the point x.
  struct Sample {
    Point x;
    double u;
    Point gradient;
  };
  using Integrand = std::function<double(const Sample &)>;

  virtual double time() const = 0;
  /// The integral over the whole domain.
  virtual double integrate(const Integrand &integrand) const = 0;
  /// The greatest value at the quadrature points of the whole domain.
  virtual double maximum(const Integrand &function) const = 0;
  /// The value of u at each position. Throws InputError for a position outside the domain.
  virtual std::vector<double> values_at(const std::vector<Point> &positions) const = 0;

protected:
  ~SolutionView() = default;
};

/// A plugin that derives numbers from the solution at each output time. They go to the log and, for
/// the last time, to summary.json.
class Postprocessor {
public:
  static constexpr const char *kind = "postprocessor";

  virtual ~Postprocessor() = default;

  /// Returns the numbers by their names. Called on all ranks.
  virtual std::map<std::string, double> evaluate(const SolutionView &solution) const = 0;
  /// Whether it is a DealIIPostprocessor.
  virtual bool needs_view() const { return false; }
};

} // namespace saltus

#define SALTUS_REGISTER_POSTPROCESSOR(Class, name, description)                                    \
  SALTUS_REGISTER(::saltus::Postprocessor, Class, name, description)
