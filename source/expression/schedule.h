#pragma once

#include "node.h"
#include "operations.h"

#include <cstddef>
#include <vector>

namespace saltus::formula {

/// Computes one place from others.
struct Instruction {
  /// Null for a plugin's function, which `callee` then names.
  const Definition *definition = nullptr;
  Callee callee{};
  std::size_t result = 0;
  std::vector<std::size_t> operands{};
};

/// Where a value is kept during a run.
struct Place {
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
  /// Of a constant.
  double value = 0;
  /// The variable that it holds, if any.
  std::optional<Variable> variable{};
};

/// Expressions as straight-line code.
struct Schedule {
  std::vector<Place> places;
  /// Run once, on uniform places.
  std::vector<Instruction> prologue;
  /// Run on each chunk of points.
  std::vector<Instruction> body;
  /// The place of each expression: a uniform one or an output.
  std::vector<std::size_t> results;
};

Schedule make_schedule(const std::vector<Expression> &outputs);

} // namespace saltus::formula
