#pragma once

#include "node.h"
#include "operations.h"

#include <cstddef>
#include <optional>
#include <vector>

namespace saltus::formula {

/// Computes one location from others.
struct Instruction {
  /// Null for a plugin's function, which `callee` then names.
  const OperationDefinition *definition = nullptr;
  Callee callee{};
  /// The result and the operands are indices into Schedule::locations.
  std::size_t result = 0;
  std::vector<std::size_t> operands{};
};

/// Where a value is kept during a run.
struct Location {
  enum class Kind {
    /// One number for all points.
    uniform,
    /// The caller's array of a variable.
    argument,
    /// One chunk, reused once its value is dead.
    temporary,
    /// An array over all points.
    output
  };
  Kind kind;
  /// The value, if it holds a constant.
  double value = 0;
  /// The variable that it holds, if any.
  std::optional<Variable> variable{};
};

/// Expressions as straight-line code.
struct Schedule {
  std::vector<Location> locations;
  /// Run once, on uniform locations.
  std::vector<Instruction> prologue;
  /// Run on each chunk of points.
  std::vector<Instruction> body;
  /// The location of each expression: a uniform one or an output.
  std::vector<std::size_t> results;
};

Schedule make_schedule(const std::vector<Expression> &outputs);

} // namespace saltus::formula
