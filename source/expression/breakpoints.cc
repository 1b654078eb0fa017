#include <saltus/expression/breakpoints.h>

#include "doubling_segments.h"
#include "parametrized_laws.h"

#include <map>

namespace saltus {

struct Breakpoints::Cache {
  /// Beyond this the cache is emptied. A law that varies with position has an entry for each cell,
  /// and one that varies with time new ones at each step.
  static constexpr std::size_t max_entries = 200000;

  Cache(const std::vector<Expression> &expressions, const Interval &values)
      : laws(expressions), parameters(laws.parameters()), segments(values.low, values) {}

  formula::ParametrizedLaws laws;
  /// Evaluates the laws' parameters at a position and time.
  Program parameters;
  formula::DoublingSegments segments;
  /// The breakpoints found so far, by the values of the parameters and the segment.
  std::map<std::pair<formula::ParametrizedLaws::Parameters, int>, std::vector<double>> known;
};

Breakpoints::Breakpoints(const std::vector<Expression> &laws, const Interval &values)
    : cache_(std::make_unique<Cache>(laws, values)) {}
Breakpoints::Breakpoints(Breakpoints &&) noexcept = default;
Breakpoints::~Breakpoints() = default;

void Breakpoints::append(const Point &x, double t, const Interval &range,
                         std::vector<double> &found) const {
  Cache &cache = *cache_;
  if (!cache.segments.covers(range.low) || !cache.segments.covers(range.high))
    return;
  Arguments arguments;
  for (int d = 0; d < 3; ++d)
    arguments.set(Variable::x + d, &x[d]);
  arguments.set_uniform(Variable::t, t);
  cache.parameters.run(arguments, 1);
  formula::ParametrizedLaws::Parameters parameters;
  for (std::size_t i = 0; i < cache.laws.parameters().size(); ++i)
    parameters.push_back(std::isnan(*cache.parameters[i]) ? 0 : *cache.parameters[i]);

  if (cache.known.size() > Cache::max_entries)
    cache.known.clear();
  const int last = cache.segments.find(range.high);
  for (int segment = cache.segments.find(range.low); segment <= last; ++segment) {
    const auto [entry, is_new] = cache.known.try_emplace({parameters, segment});
    if (is_new)
      entry->second = cache.laws.breakpoints(parameters, cache.segments[segment]);
    for (const double u : entry->second)
      if (range.contains(u))
        found.push_back(u);
  }
}

} // namespace saltus
