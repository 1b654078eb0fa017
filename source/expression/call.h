#pragma once

#include "node.h"

#include <saltus/expression/function.h>

#include <span>

namespace saltus::formula {

/// The most points that are evaluated at a time.
constexpr std::size_t max_chunk = 256;

/// Evaluates a function or derivative at up to `max_chunk` points. Derivatives that the function
/// does not give are central differences.
void call(const Callee &callee, Function::Arrays arguments, std::span<double> result);
/// Evaluates a function or derivative at one point.
double call(const Callee &callee, std::span<const double> arguments);

} // namespace saltus::formula
