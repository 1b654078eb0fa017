#include "law_metric.h"

#include "law_sampling.h"

#include <saltus/base/assertions.h>
#include <saltus/expression/terms.h>

#include <algorithm>
#include <cmath>

namespace saltus {
namespace {

/// The laws in the order that LawMetric gives.
std::vector<Expression> laws_of(const Problem &problem, const Material &material) {
  std::vector<Expression> laws{problem.steady ? 1 : material.capacity};
  for (int d = 0; d < 3; ++d)
    laws.push_back(problem.at_typical_slope(material.diffusion[d][d]));
  for (int d = 0; d < 3; ++d)
    laws.push_back(material.flux[d].derivative(Variable::u) -
                   at_zero_gradient(material.source.derivative(Variable::ux + d)));
  laws.push_back(-at_zero_gradient(material.source.derivative(Variable::u)));
  return laws;
}

std::vector<Expression> diffusion_switches(const std::vector<Expression> &laws) {
  return switches({laws[1], laws[2], laws[3]}, Variable::u);
}

std::vector<Expression> joined(std::vector<Expression> first,
                               const std::vector<Expression> &second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

/// |ln(a / b)|, where what is not positive counts as very small.
double log_ratio(double a, double b) {
  constexpr double tiny = 1e-150;
  a = a > tiny ? std::min(a, 1 / tiny) : tiny;
  b = b > tiny ? std::min(b, 1 / tiny) : tiny;
  return a == b ? 0 : std::abs(std::log(a / b));
}

} // namespace

/// A polynomial bears a stiff sink far better than a change of c or A, and fails only where the
/// sink saturates so sharply that an undershoot would meet its pole.
double FrontMarker::LawMetric::sink_distance(double slope, double other_slope, double diffusion,
                                             double capacity, const CellContext &context) {
  constexpr double weight = 1.0 / 8;
  const double others =
      4 * diffusion * context.inverse_size * context.inverse_size + capacity * context.rate;
  return weight * log_ratio(others + std::max(slope, 0.0), others + std::max(other_slope, 0.0));
}

FrontMarker::LawMetric::LawMetric(const Problem &problem, const Material &material)
    : LawMetric(laws_of(problem, material), problem.typical_values()) {}

FrontMarker::LawMetric::LawMetric(const std::vector<Expression> &laws, const Interval &values)
    : laws_(laws), law_bounds_(joined(laws, diffusion_switches(laws))),
      switch_count_(diffusion_switches(laws).size()), breakpoints_(laws, values) {
  for (std::size_t i = 0; i < law_count; ++i) {
    applies_ = applies_ || laws[i].depends_on(Variable::u);
    has_waves_ = has_waves_ || (i >= first_speed && i < sink && laws[i].depends_on(Variable::u));
  }
  for (std::size_t i = 0; i < law_count; ++i)
    if (has_waves_ || laws[i].depends_on(Variable::u))
      depends_on_position_ =
          depends_on_position_ || (laws[i].variables() & variables_named("x", 3)).any();
}

/// The typical speed is the mean or, if that is less, the spread: so a weak shock counts too.
void FrontMarker::LawMetric::calibrate(const CellContext &context, const Interval &solution) const {
  constexpr int samples = speed_sample_count;
  // Speeds that differ by less than this share of their mean make no shock worth a finite volume.
  constexpr double least_spread = 0.01;
  if (!has_waves_)
    return;
  sample_laws(laws_, context.x, context.t, speed_samples(solution), coordinates_);
  double mean = 0;
  double spread = 0;
  for (std::size_t law = first_speed; law < sink; ++law) {
    Interval speeds;
    for (int i = 0; i < samples; ++i)
      if (const double speed = laws_[law][i]; std::isfinite(speed)) {
        mean += std::abs(speed) / samples;
        speeds.include(speed);
      }
    spread += speeds.width();
  }
  typical_speed_ = std::clamp(spread, least_spread * mean, mean);
}

bool FrontMarker::LawMetric::may_span(const CellContext &context, const Interval &range) const {
  law_bounds_.run(box_over_u(context.x, context.t, range));

  // A law that rises and falls again covers its range twice.
  constexpr double limit = front_span / 2;
  double least_diffusion = 0;
  double speed_spread = 0;
  for (std::size_t law = 0; law < law_count + switch_count_; ++law) {
    const Interval &values = law_bounds_[law];
    const bool is_switch = law >= law_count;
    if ((law < first_speed && log_ratio(values.low, values.high) > limit) ||
        (is_switch && values.width() > 0))
      return true;
    if (law >= first_diffusion && law < first_speed)
      least_diffusion = std::max(least_diffusion, values.low);
    else if (law >= first_speed && law < sink)
      speed_spread += values.width();
  }
  if (sink_distance(law_bounds_[sink].low, law_bounds_[sink].high, least_diffusion,
                    law_bounds_[capacity_law].low, context) > limit)
    return true;
  return has_waves_ &&
         speed_spread > limit * (least_diffusion * context.inverse_size + typical_speed_);
}

void FrontMarker::LawMetric::measure(const CellContext &context,
                                     std::vector<double> &values) const {
  // A smaller step of the diffusion between neighbouring doubles is rounding, or a kink.
  constexpr double least_jump = 1e-3;
  // Keeps V finite where there is neither diffusion nor a typical speed.
  constexpr double greatest_speed_distance = 1e3;
  SALTUS_ASSERT(!values.empty());
  // Between the breakpoints each law is monotone, so the differences add up to all of its
  // variation.
  sorted_ = values;
  const auto [least, most] = std::minmax_element(values.begin(), values.end());
  breakpoints_.append(context.x, context.t, {*least, *most}, sorted_);
  std::sort(sorted_.begin(), sorted_.end());
  sorted_.erase(std::unique(sorted_.begin(), sorted_.end()), sorted_.end());
  sample_laws(laws_, context.x, context.t, sorted_, coordinates_);
  std::array<const double *, law_count> laws{};
  for (std::size_t law = 0; law < law_count; ++law)
    laws[law] = laws_[law];

  metric_values_.assign(sorted_.size(), 0.0);
  for (std::size_t i = 1; i < sorted_.size(); ++i) {
    double diffusion_distance = 0;
    double diffusion = 0;
    double speed_distance = 0;
    for (std::size_t d = 0; d < 3; ++d) {
      const double *a = laws[first_diffusion + d];
      if (d == 0 || a != laws[first_diffusion])
        diffusion_distance = std::max(diffusion_distance, log_ratio(a[i], a[i - 1]));
      diffusion = std::max({diffusion, a[i], a[i - 1]});
      speed_distance += std::abs(laws[first_speed + d][i] - laws[first_speed + d][i - 1]);
    }
    speed_distance /= diffusion * context.inverse_size + typical_speed_;
    const bool jumps =
        diffusion_distance > least_jump && sorted_[i] == std::nextafter(sorted_[i - 1], sorted_[i]);
    metric_values_[i] =
        metric_values_[i - 1] + (jumps ? 1 : 0) +
        std::max({log_ratio(laws[capacity_law][i], laws[capacity_law][i - 1]), diffusion_distance,
                  sink_distance(laws[sink][i], laws[sink][i - 1], diffusion, laws[capacity_law][i],
                                context),
                  speed_distance > 0 ? std::min(speed_distance, greatest_speed_distance) : 0});
  }
  for (double &value : values)
    value =
        metric_values_[std::lower_bound(sorted_.begin(), sorted_.end(), value) - sorted_.begin()];
}

} // namespace saltus
