#include "schedule.h"

#include <cmath>
#include <unordered_map>

namespace saltus::formula {
namespace {

/// a^n for n >= 0, by repeated squaring.
Expression integer_power(Expression a, int n) {
  Expression result = 1;
  for (; n > 0; n /= 2, a = a * a)
    if (n % 2 == 1)
      result = result * a;
  return result;
}

/// Turns small whole and half powers into products and roots, which are many times faster.
Expression expand_power(const Expression &term, Operands operands) {
  // Each product adds a rounding error, so higher powers are left to pow().
  constexpr double max_exponent = 16;
  const double exponent =
      term.node()->operation == Operation::power ? operands[1].constant().value_or(0) : 0;
  const double size = std::abs(exponent);
  if (size == 0 || size > max_exponent || std::fmod(size, 0.5) != 0)
    return rebuild(term, std::move(operands));
  Expression result = integer_power(operands[0], static_cast<int>(size));
  if (size != std::floor(size))
    result = result * sqrt(operands[0]);
  return exponent > 0 ? result : 1 / result;
}

/// Orders the terms as instructions and allocates their locations, as a compiler does registers: a
/// temporary is reused after its last reader.
class Scheduler {
public:
  explicit Scheduler(const std::vector<Expression> &outputs) {
    const auto terms = all_terms_of(outputs);
    for (const Expression &term : terms)
      for (const Expression &operand : term.node()->operands)
        ++use(operand).readers;
    for (const Expression &output : outputs)
      use(output).is_output = true;
    for (const Expression &term : terms)
      add(term);
    for (const Expression &output : outputs)
      schedule_.results.push_back(result_location(output));
  }

  Schedule take() { return std::move(schedule_); }

private:
  using Kind = Location::Kind;

  struct Use {
    std::size_t location = 0;
    /// The instructions still to read it.
    std::size_t readers = 0;
    bool is_output = false;
  };

  Use &use(const Expression &term) { return uses_[term.node().get()]; }
  Kind kind(std::size_t location) const { return schedule_.locations[location].kind; }

  std::size_t new_location(const Location &location) {
    if (location.kind == Kind::temporary && !free_temporaries_.empty()) {
      const std::size_t reused = free_temporaries_.back();
      free_temporaries_.pop_back();
      return reused;
    }
    schedule_.locations.push_back(location);
    return schedule_.locations.size() - 1;
  }

  std::size_t copy(std::size_t from, Kind to) {
    const std::size_t location = new_location({to});
    schedule_.body.push_back(
        {.definition = &definition(Operation::copy), .result = location, .operands = {from}});
    return location;
  }

  /// An output that is just a variable is copied, as it must outlast the caller's array.
  std::size_t result_location(const Expression &output) {
    std::size_t &location = use(output).location;
    if (kind(location) == Kind::argument)
      location = copy(location, Kind::output);
    return location;
  }

  void add(const Expression &term) {
    const Node &node = *term.node();
    std::size_t &location = use(term).location;
    if (node.operation == Operation::constant) {
      location = new_location({.kind = Kind::uniform, .value = node.value});
    } else if (node.operation == Operation::variable) {
      location = new_location({.kind = is_uniform(node.variable) ? Kind::uniform : Kind::argument,
                               .variable = node.variable});
    } else if (varies(node.variables)) {
      location = new_location({use(term).is_output ? Kind::output : Kind::temporary});
      add_to_body(node, location);
    } else {
      location = new_location({Kind::uniform});
      schedule_.prologue.push_back(instruction_for(node, location));
    }
  }

  Instruction instruction_for(const Node &node, std::size_t result) {
    Instruction instruction{.callee = node.callee, .result = result};
    if (node.operation != Operation::call)
      instruction.definition = &definition(node.operation);
    for (const Expression &operand : node.operands)
      instruction.operands.push_back(use(operand).location);
    return instruction;
  }

  void add_to_body(const Node &node, std::size_t result) {
    Instruction instruction = instruction_for(node, result);
    std::vector<std::size_t> dead;
    // A plugin takes every argument as an array.
    if (node.operation == Operation::call)
      for (std::size_t &operand : instruction.operands)
        if (kind(operand) == Kind::uniform) {
          operand = copy(operand, Kind::temporary);
          dead.push_back(operand);
        }
    for (const Expression &operand : node.operands)
      if (Use &used = use(operand); --used.readers == 0 && kind(used.location) == Kind::temporary)
        dead.push_back(used.location);
    free_temporaries_.insert(free_temporaries_.end(), dead.begin(), dead.end());
    schedule_.body.push_back(std::move(instruction));
  }

  Schedule schedule_;
  std::unordered_map<const Node *, Use> uses_;
  std::vector<std::size_t> free_temporaries_;
};

} // namespace

Schedule make_schedule(const std::vector<Expression> &outputs) {
  return Scheduler(transform(outputs, ~Variables(), expand_power)).take();
}

} // namespace saltus::formula
