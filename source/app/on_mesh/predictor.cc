#include "predictor.h"

#include <cmath>
#include <utility>

namespace saltus {

void Predictor::add(double t, const Vector &u) {
  // Further terms would magnify the solver's errors by more than they gain.
  constexpr std::size_t most_terms = 7;
  if (!differences_.empty() && t <= differences_.front().time) {
    if (t == differences_.front().time)
      return;
    clear();
  }
  differences_.push_front({u, 0, t});
  if (differences_.size() > most_terms)
    differences_.pop_back();
  for (std::size_t k = 1; k < differences_.size(); ++k) {
    Difference &next = differences_[k];
    next.values.sadd(-1 / (t - next.time), 1 / (t - next.time), differences_[k - 1].values);
    next.size = next.values.l2_norm();
  }
}

std::optional<Vector> Predictor::at(double t) const {
  constexpr std::size_t terms_of_parabola = 3;
  // The series ends before the first term that is not below this share of the one before.
  constexpr double shrinking = 0.9;
  std::vector<double> weights{1};
  double last_size = HUGE_VAL;
  for (std::size_t k = 1; k < differences_.size(); ++k) {
    const double weight = weights.back() * (t - differences_[k - 1].time);
    const double size = std::abs(weight) * differences_[k].size;
    if (!(size < shrinking * std::exchange(last_size, size)))
      break;
    weights.push_back(weight);
  }
  if (weights.size() <= terms_of_parabola)
    return {};
  Vector sum = differences_.front().values;
  for (std::size_t k = 1; k < weights.size(); ++k)
    sum.add(weights[k], differences_[k].values);
  return sum;
}

} // namespace saltus
