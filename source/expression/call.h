#pragma once

#include "node.h"

#include <saltus/expression/function.h>

#include <span>

namespace saltus::formula {

/// The most points that are evaluated at a time.
constexpr std::size_t max_chunk = 256;

/// Evaluates a plugin's function or derivative at up to `max_chunk` points.
void call(const Callee &callee, Function::Arrays arguments, std::span<double> result);
/// The same at one point.
double call(const Callee &callee, std::span<const double> arguments);

} // namespace saltus::formula
