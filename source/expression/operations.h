#pragma once

#include "node.h"

#include <cstddef>
#include <string_view>
#include <vector>

namespace saltus::formula {

/// Where an operand's values are. They need not be aligned.
struct Source {
  const double *values = nullptr;
  /// From one pack to the next; zero repeats one pack for all points.
  std::size_t stride = 0;
};

/// Evaluates at `count` points, rounded up to whole packs. Unused operands are not read.
using Kernel = void (*)(double *result, const Source &a, const Source &b, const Source &c,
                        std::size_t count);

/// How tightly an operator binds, from loose to tight.
enum class Binding { any, either, both, comparison, sum, product, sign, power, function };

/// How an operation is written and computed.
struct Definition {
  Operation operation;
  std::string_view name;
  Binding binding;
  std::size_t arity;
  double (*scalar)(double, double, double);
  Kernel kernel;
};

/// All operations but constant, variable and call.
const std::vector<Definition> &definitions();
const Definition &definition(Operation operation);

} // namespace saltus::formula
