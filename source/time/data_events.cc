#include <saltus/time/data_events.h>

#include <saltus/expression/terms.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <queue>
#include <tuple>

namespace saltus {
namespace {

/// Bounds can be too wide ever to settle a question, so each search ends after so many.
constexpr int most_bisections = 4000, most_pulse_bisections = 150;
/// A resolved sine leaves the values at the ends of a step by an eighth of what it does over three.
constexpr double smooth_excursion = 0.25;
/// Bisection locates a switch to neighbouring doubles or, near t = 0, to this share of the run.
constexpr double switch_resolution = 1e-24;
/// A pulse is not sought in less than this share of the time itself, which is close to rounding.
constexpr double pulse_resolution = 1e-14;
/// Keeps the amplitude of a nearly constant signal above its rounding errors.
constexpr double least_relative_amplitude = 1e-10;

bool depends_only_on_time(const Expression &term) {
  return term.variables() == Expression(Variable::t).variables();
}

/// The datum as a function of t alone, at a point of the domain on no plane of symmetry.
Expression at_generic_point(const Expression &datum, const ArgumentBox &domain) {
  constexpr double golden_section = 0.618034;
  std::vector<std::pair<Variable, Expression>> values;
  for (unsigned index = 0; index < variable_count; ++index)
    if (const Variable variable{index}; variable != Variable::t)
      values.emplace_back(variable, std::lerp(domain[variable].low, domain[variable].high,
                                              std::fmod(golden_section * (index + 1), 1)));
  return datum.substitute(values);
}

} // namespace

DataEvents::DataEvents(const std::vector<std::pair<Expression, std::string>> &data,
                       const ArgumentBox &domain, const Interval &run)
    : domain_(domain), run_(run) {
  std::vector<Expression> all, signals;
  for (const auto &[datum, place] : data) {
    if (!datum.depends_on(Variable::t))
      continue;
    all.push_back(datum);
    // A pulse may ride on a slope, or be the difference of two slopes.
    std::vector<Expression> terms{at_generic_point(datum, domain)};
    for (const Expression &factor : nonlinear_parts(datum, Variable::t)) {
      const std::vector<Expression> parts = summands(factor);
      terms.push_back(factor);
      terms.insert(terms.end(), parts.begin(), parts.end());
    }
    for (const Expression &term : terms)
      if (term.depends_on(Variable::t) &&
          std::none_of(signals.begin(), signals.end(),
                       [&](const Expression &known) { return known.same_as(term); })) {
        signals.push_back(term);
        places_.push_back(place);
      }
  }
  std::vector<Expression> jumps = switches(all, Variable::t);
  std::erase_if(jumps, std::not_fn(depends_only_on_time));
  switch_count_ = jumps.size();
  switches_ = Enclosure(std::move(jumps));
  signals_ = Enclosure(std::move(signals));

  // Bounds over short pieces are much tighter than those over the whole run.
  constexpr int pieces = 256;
  std::vector<Interval> ranges(places_.size());
  for (int piece = 0; any() && piece < pieces; ++piece) {
    enclose(signals_, {std::lerp(run.low, run.high, 1.0 * piece / pieces),
                       std::lerp(run.low, run.high, (piece + 1.0) / pieces)});
    for (std::size_t i = 0; i < ranges.size(); ++i)
      if (std::isfinite(signals_[i].width()))
        ranges[i].include(signals_[i]);
  }
  for (const Interval &range : ranges)
    amplitudes_.push_back(range.width() + least_relative_amplitude * range.magnitude());
}

void DataEvents::enclose(const Enclosure &enclosure, const Interval &times) const {
  domain_[Variable::t] = times;
  enclosure.run(domain_);
}

auto DataEvents::next_switch(const Interval &times) const -> std::optional<Switch> {
  if (switch_count_ == 0)
    return {};
  const auto values_at = [&](double t) {
    enclose(switches_, {t, t});
    std::vector<double> values;
    for (std::size_t i = 0; i < switch_count_; ++i)
      values.push_back(switches_[i].low);
    return values;
  };
  // Depth first and earlier half first, so that the first switch is the one found.
  std::vector<Interval> pending{times};
  for (int count = 0; count < most_bisections && !pending.empty(); ++count) {
    const Interval part = pending.back();
    pending.pop_back();
    enclose(switches_, part);
    bool constant = true;
    for (std::size_t i = 0; i < switch_count_; ++i)
      constant = constant && switches_[i].width() == 0;
    if (constant)
      continue;
    const double middle = part.middle();
    if (middle > part.low && middle < part.high && part.width() > switch_resolution * run_.width())
      pending.insert(pending.end(), {{middle, part.high}, {part.low, middle}});
    else if (values_at(part.low) != values_at(part.high))
      return Switch{part.low, part.high};
  }
  return {};
}

auto DataEvents::hidden_pulse(const Interval &step, double least_share) const
    -> std::optional<Pulse> {
  if (!any())
    return {};
  // Each signal's values at the step's ends, and with them those one step before and after.
  std::vector<Interval> at_ends(places_.size()), around(places_.size());
  for (const double t : {step.low, step.high, step.low - step.width(), step.high + step.width()}) {
    const double time = std::clamp(t, run_.low, run_.high);
    enclose(signals_, {time, time});
    for (std::size_t i = 0; i < places_.size(); ++i) {
      around[i].include(signals_[i]);
      at_ends[i].include(step.contains(t) ? signals_[i] : Interval{});
    }
  }
  // The signal that most exceeds what is allowed during some times, and by what share.
  const auto largest_excursion = [&](const Interval &times) {
    enclose(signals_, times);
    std::pair<double, std::size_t> result{0, 0};
    for (std::size_t i = 0; i < places_.size(); ++i) {
      const double excursion =
          std::max(signals_[i].high - at_ends[i].high, at_ends[i].low - signals_[i].low);
      if (excursion > smooth_excursion * around[i].width() + least_share * amplitudes_[i])
        result = std::max(result, {excursion / amplitudes_[i], i});
    }
    return result;
  };

  // A true pulse keeps its height as the times narrow, and what the bounds add does not.
  std::priority_queue<std::tuple<double, double, double>> suspects;
  const auto examine = [&](const Interval &times) {
    if (const double share = largest_excursion(times).first;
        share > 0 && times.width() > pulse_resolution * times.magnitude())
      suspects.emplace(share, times.low, times.high);
  };
  examine(step);
  for (int count = 0; count < most_pulse_bisections && !suspects.empty(); ++count) {
    const auto [bound, low, high] = suspects.top();
    suspects.pop();
    const double middle = Interval{low, high}.middle();
    if (const auto [share, signal] = largest_excursion({middle, middle});
        share > 0 && std::isfinite(share))
      return Pulse{middle, share, places_[signal]};
    examine({low, middle});
    examine({middle, high});
  }
  return {};
}

} // namespace saltus
