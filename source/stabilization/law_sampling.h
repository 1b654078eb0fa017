#pragma once

#include <saltus/base/point.h>
#include <saltus/expression/interval.h>
#include <saltus/expression/program.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <span>
#include <vector>

/// The laws of a material as functions of u alone, at one position and time.
namespace saltus {

/// The law where the gradient of u is zero.
inline Expression at_zero_gradient(const Expression &law) {
  return law.substitute({{Variable::ux, 0}, {Variable::uy, 0}, {Variable::uz, 0}});
}

/// The arguments for bounding laws over a range of u.
inline ArgumentBox box_over_u(const Point &x, double t, const Interval &u) {
  ArgumentBox box;
  for (int d = 0; d < 3; ++d)
    box.set(Variable::x + d, x[d]);
  box.set(Variable::t, t);
  box[Variable::u] = u;
  return box;
}

/// Enough values of u to show the mean and the shape of a wave speed.
constexpr std::size_t speed_sample_count = 32;

/// The midpoints of equal parts of a range.
inline std::array<double, speed_sample_count> speed_samples(const Interval &range) {
  std::array<double, speed_sample_count> u{};
  for (std::size_t i = 0; i < u.size(); ++i)
    u[i] = std::lerp(range.low, range.high, (static_cast<double>(i) + 0.5) / speed_sample_count);
  return u;
}

/// Evaluates laws at the given values of u. `coordinates` is scratch space.
inline void sample_laws(const Program &laws, const Point &x, double t, std::span<const double> u,
                        std::vector<double> &coordinates) {
  Arguments arguments;
  coordinates.resize(3 * u.size());
  for (int d = 0; d < 3; ++d) {
    std::fill_n(&coordinates[d * u.size()], u.size(), x[d]);
    arguments.set(Variable::x + d, &coordinates[d * u.size()]);
  }
  arguments.set(Variable::u, u.data());
  arguments.set_uniform(Variable::t, t);
  laws.run(arguments, u.size());
}

} // namespace saltus
