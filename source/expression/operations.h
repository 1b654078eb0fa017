#pragma once

#include "node.h"

#include <cstddef>
#include <string_view>
#include <vector>

namespace saltus::formula {

/// Where an operand's values are. They need not be aligned.
struct KernelOperand {
  const double *values = nullptr;
  /// The distance from one SimdDouble of values to the next; zero repeats one for all points.
  std::size_t stride = 0;
};

/// Evaluates an operation at `count` points, rounded up to a multiple of simd_width. Unused
/// operands are not read.
using Kernel = void (*)(double *result, const KernelOperand &a, const KernelOperand &b,
                        const KernelOperand &c, std::size_t count);

/// How tightly an operator binds, from loose to tight.
enum class Precedence { any, either, both, comparison, sum, product, sign, power, function };

/// How an operation is written and computed.
struct OperationDefinition {
  Operation operation;
  std::string_view name;
  Precedence precedence;
  std::size_t arity;
  /// The operation at one point. Unused operands are ignored.
  double (*scalar)(double, double, double);
  Kernel kernel;
};

/// All operations but constant, variable and call.
const std::vector<OperationDefinition> &definitions();
/// The definition of an operation other than constant, variable and call.
const OperationDefinition &definition(Operation operation);

} // namespace saltus::formula
