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
  constexpr double largest = 16;
  const double exponent =
      term.node()->operation == Operation::power ? operands[1].constant().value_or(0) : 0;
  const double size = std::abs(exponent);
  if (size == 0 || size > largest || std::fmod(size, 0.5) != 0)
    return rebuild(term, std::move(operands));
  Expression result = integer_power(operands[0], static_cast<int>(size));
  if (size != std::floor(size))
    result = result * sqrt(operands[0]);
  return exponent > 0 ? result : 1 / result;
}

class Scheduler {
public:
  explicit Scheduler(const std::vector<Expression> &outputs) {
    const auto terms = terms_of(outputs, [](const Node &) { return true; });
    for (const Expression &term : terms)
      for (const Expression &operand : term.node()->operands)
        ++use(operand).readers;
    for (const Expression &output : outputs)
      use(output).is_output = true;
    for (const Expression &term : terms)
      add(term);
    for (const Expression &output : outputs)
      schedule_.results.push_back(result_place(output));
  }

  Schedule take() { return std::move(schedule_); }

private:
  using Kind = Place::Kind;

  struct Use {
    std::size_t place = 0;
    /// The instructions still to read it.
    std::size_t readers = 0;
    bool is_output = false;
  };

  Use &use(const Expression &term) { return uses_[term.node().get()]; }
  Kind kind(std::size_t place) const { return schedule_.places[place].kind; }

  std::size_t new_place(const Place &place) {
    if (place.kind == Kind::temporary && !free_.empty()) {
      const std::size_t reused = free_.back();
      free_.pop_back();
      return reused;
    }
    schedule_.places.push_back(place);
    return schedule_.places.size() - 1;
  }

  std::size_t copy(std::size_t from, Kind to) {
    const std::size_t place = new_place({to});
    schedule_.body.push_back(
        {.definition = &definition(Operation::copy), .result = place, .operands = {from}});
    return place;
  }

  std::size_t result_place(const Expression &output) {
    std::size_t &place = use(output).place;
    if (kind(place) == Kind::argument)
      place = copy(place, Kind::output);
    return place;
  }

  void add(const Expression &term) {
    const Node &node = *term.node();
    std::size_t &place = use(term).place;
    if (node.operation == Operation::constant) {
      place = new_place({.kind = Kind::uniform, .value = node.value});
    } else if (node.operation == Operation::variable) {
      place = new_place({.kind = is_uniform(node.variable) ? Kind::uniform : Kind::argument,
                         .variable = node.variable});
    } else if (varies(node.variables)) {
      place = new_place({use(term).is_output ? Kind::output : Kind::temporary});
      add_to_body(node, place);
    } else {
      place = new_place({Kind::uniform});
      schedule_.prologue.push_back(instruction_for(node, place));
    }
  }

  Instruction instruction_for(const Node &node, std::size_t result) {
    Instruction instruction{.callee = node.callee, .result = result};
    if (node.operation != Operation::call)
      instruction.definition = &definition(node.operation);
    for (const Expression &operand : node.operands)
      instruction.operands.push_back(use(operand).place);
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
      if (Use &used = use(operand); --used.readers == 0 && kind(used.place) == Kind::temporary)
        dead.push_back(used.place);
    free_.insert(free_.end(), dead.begin(), dead.end());
    schedule_.body.push_back(std::move(instruction));
  }

  Schedule schedule_;
  std::unordered_map<const Node *, Use> uses_;
  std::vector<std::size_t> free_;
};

} // namespace

Schedule make_schedule(const std::vector<Expression> &outputs) {
  return Scheduler(transform(outputs, ~Variables(), expand_power)).take();
}

} // namespace saltus::formula
