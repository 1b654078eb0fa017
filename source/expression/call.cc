#include "call.h"

#include <saltus/base/assertions.h>
#include <saltus/expression/table.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

namespace saltus::formula {
namespace {

using Partials = std::span<const std::size_t>;
using Pointers = std::array<const double *, Function::max_arity>;

/// Takes central differences of `base` by each of `partials`.
template <typename Base>
void central_difference(const Base &base, Partials partials, double relative_step,
                        Function::Arrays arguments, std::span<double> result) {
  if (partials.empty()) {
    base(arguments, result);
    return;
  }
  const double *centre = arguments[partials.front()];
  const auto step = [&](std::size_t i) {
    return relative_step * std::max(1.0, std::abs(centre[i]));
  };
  std::array<double, max_chunk> shifted;
  Pointers pointers{};
  std::copy(arguments.begin(), arguments.end(), pointers.begin());
  pointers[partials.front()] = shifted.data();
  const auto sample = [&](double side, std::span<double> values) {
    for (std::size_t i = 0; i < values.size(); ++i)
      shifted[i] = centre[i] + side * step(i);
    central_difference(base, partials.subspan(1), relative_step,
                       {pointers.data(), arguments.size()}, values);
  };

  std::array<double, max_chunk> below;
  sample(-1, {below.data(), result.size()});
  sample(1, result);
  for (std::size_t i = 0; i < result.size(); ++i)
    result[i] = (result[i] - below[i]) / (2 * step(i));
}

/// The step that balances truncation, step^2, and rounding, epsilon / step^order.
double best_step(std::size_t order) {
  return std::pow(std::numeric_limits<double>::epsilon(), 1 / (2 + static_cast<double>(order)));
}

} // namespace

void call(const Callee &callee, Function::Arrays arguments, std::span<double> result) {
  const Function &function = *callee.function;
  SALTUS_ASSERT_SIZE(arguments.size(), function.arity());
  SALTUS_ASSERT(result.size() <= max_chunk);
  const Partials partials = callee.partials;
  const auto values = [&](Function::Arrays at, std::span<double> out) { function.values(at, out); };
  const auto slopes = [&](Function::Arrays at, std::span<double> out) {
    return function.derivatives(partials.front(), at, out);
  };
  const auto *table = dynamic_cast<const Table *>(&function);
  if (partials.empty())
    values(arguments, result);
  else if (table != nullptr && std::ranges::adjacent_find(partials) != partials.end())
    std::ranges::fill(result, 0.0); // A table is linear in each argument.
  else if (table != nullptr)
    table->evaluate(partials, arguments, result);
  else if (!slopes(arguments, result))
    central_difference(values, partials, best_step(partials.size()), arguments, result);
  else if (partials.size() > 1)
    central_difference(slopes, partials.subspan(1), best_step(partials.size() - 1), arguments,
                       result);
}

double call(const Callee &callee, std::span<const double> arguments) {
  Pointers pointers{};
  for (std::size_t k = 0; k < arguments.size(); ++k)
    pointers[k] = &arguments[k];
  double result = 0;
  call(callee, {pointers.data(), arguments.size()}, {&result, 1});
  return result;
}

} // namespace saltus::formula
