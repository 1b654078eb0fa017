#include <saltus/time/schemes.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace {

using saltus::Vector;

/// A Butcher tableau, lower triangular with a constant diagonal. It is stiffly accurate: the last
/// row holds the weights, and the last stage is the result.
struct Tableau {
  std::vector<std::vector<double>> rows;
  /// The weights of a scheme of one order less.
  std::vector<double> embedded;
};

/// Orders 2 and 3 are Alexander's (1977); order 4 is Hairer and Wanner's (Solving ODEs II, IV.6).
Tableau tableau_of(int order) {
  if (order == 2) {
    const double g = 1 - std::sqrt(0.5);
    return {{{g}, {1 - g, g}}, {1, 0}};
  }
  if (order == 3) {
    const double g = 0.435866521508459;
    const std::vector weights{-(6 * g * g - 16 * g + 1) / 4, (6 * g * g - 20 * g + 5) / 4, g};
    // The embedded scheme lies halfway to the one that uses two stages, which hardly damps stiff
    // components. Its estimate still exceeds the local error of y' = lambda (y - g) + g'.
    const double second = (1 - 2 * g) / (1 - g);
    return {{{g}, {(1 - g) / 2, g}, weights},
            {(weights[0] + 1 - second) / 2, (weights[1] + second) / 2, g / 2}};
  }
  return {{{0.25},
           {0.5, 0.25},
           {17.0 / 50, -1.0 / 25, 0.25},
           {371.0 / 1360, -137.0 / 2720, 15.0 / 544, 0.25},
           {25.0 / 24, -49.0 / 48, 125.0 / 16, -85.0 / 12, 0.25}},
          {59.0 / 48, -17.0 / 96, 225.0 / 32, -85.0 / 12, 0}};
}

/// Stage i solves  u_i = u + dt sum of a_ij u'_j,  that is  u'_i = a u_i + z  with
/// a = 1 / (a_ii dt)  and  z = -a u - sum over j < i of (a_ij / a_ii) u'_j.
class Sdirk : public saltus::TimeStepper {
public:
  explicit Sdirk(saltus::Parameters &parameters) {
    parameters.add("Order", order_, "With 2, 3 and 5 stages.", {2, 4});
    tableau_ = tableau_of(order_);
  }

  Properties properties() const override { return {.estimates_error = true}; }
  std::string check() const override { return saltus::concat("order ", order_); }

  saltus::StepResult advance(saltus::System &system, const saltus::Step &step) const override {
    const double diagonal = tableau_.rows[0][0];
    const double a = 1 / (diagonal * step.size);
    std::vector<Vector> slopes;
    Vector u = step.u();
    Vector z;
    for (const std::vector<double> &row : tableau_.rows) {
      z.equ(-a, step.u());
      for (std::size_t j = 0; j < slopes.size(); ++j)
        z.add(-row[j] / diagonal, slopes[j]);
      const double t =
          step.t + step.size * std::min(std::accumulate(row.begin(), row.end(), 0.0), 1.0);
      system.solve(t, a, z, u);
      slopes.push_back(z);
      slopes.back().add(a, u);
    }
    if (!step.needs_estimate)
      return {.u = std::move(u)};

    // The embedded scheme does not damp stiff components, so its difference is passed through the
    // last stage once more (Shampine's filter).
    for (std::size_t j = 0; j < slopes.size(); ++j)
      z.add(-(tableau_.rows.back()[j] - tableau_.embedded[j]) / diagonal, slopes[j]);
    Vector error = u;
    system.solve(step.t + step.size, a, z, error);
    error -= u;
    return {.u = std::move(u), .error = std::move(error), .error_order = order_};
  }

private:
  int order_ = 3;
  Tableau tableau_;
};

} // namespace

SALTUS_REGISTER_TIME_STEPPER(Sdirk, "sdirk",
                             "L-stable, singly diagonally implicit Runge-Kutta of order 2 to 4.");
