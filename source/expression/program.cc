#include <saltus/expression/program.h>

#include "call.h"
#include "schedule.h"
#include "simd_math.h"
#include "variables.h"

#include <saltus/base/assertions.h>
#include <saltus/base/buffer.h>

#include <algorithm>
#include <bit>
#include <cstdint>
#include <cstring>
#include <stdexcept>

namespace saltus {
namespace {

using formula::Instruction;
using formula::KernelOperand;
using formula::Location;
using formula::simd_width;

/// The doubles in a cache line.
constexpr std::size_t cache_line = 8;

std::size_t round_up(std::size_t count, std::size_t unit) {
  return (count + unit - 1) / unit * unit;
}

/// The points in a chunk, such that `arrays` of that length stay in the first-level cache.
std::size_t chunk_for(std::size_t arrays) {
  // 24 kB, which leaves room in a cache of 32 kB.
  constexpr std::size_t cached_numbers = 3072;
  // Shorter chunks would spend their time in calling the kernels.
  constexpr std::size_t min_chunk = 8 * cache_line;
  return std::clamp(round_up(cached_numbers / (arrays + 1), cache_line), min_chunk,
                    formula::max_chunk);
}

/// Completes the last SIMD vector with copies of the last value, which no function is slow on.
void pad(double *values, std::size_t count) {
  SALTUS_ASSERT(count > 0);
  std::fill(values + count, values + round_up(count, simd_width), values[count - 1]);
}

/// Sets `count` values, rounded up to whole SIMD vectors.
void fill_vectors(double *values, std::size_t count, double value) {
  const formula::SimdDouble broadcast = value - formula::SimdDouble{};
  for (std::size_t i = 0; i < count; i += simd_width)
    std::memcpy(values + i, &broadcast, sizeof broadcast);
}

} // namespace

/// A schedule bound to memory.
struct Program::Code {
  /// The memory of one of the schedule's locations, in the current chunk.
  struct Slot {
    KernelOperand source;
    /// Where it is written. For an argument, room for a padded copy.
    double *memory = nullptr;
  };

  struct BoundInstruction {
    /// Null for a plugin's function.
    formula::Kernel kernel;
    const Slot *result;
    std::array<const KernelOperand *, 3> operands;
    const Instruction *instruction;
  };

  /// A variable, and the slot that takes its values.
  struct Input {
    Variable variable;
    Slot *slot;
  };

  struct Output {
    Slot *slot;
    double *values = nullptr;
    /// For a uniform output: how many leading values an earlier run has left in place.
    std::size_t filled = 0;
  };

  explicit Code(const std::vector<Expression> &expressions)
      : schedule(formula::make_schedule(expressions)), slots(schedule.locations.size()) {
    for (const Expression &expression : expressions)
      variables |= expression.variables();
    bind_locations();
    bind_outputs();
    for (const Instruction &instruction : schedule.body) {
      BoundInstruction bound{instruction.definition != nullptr ? instruction.definition->kernel
                                                               : nullptr,
                             &slots[instruction.result],
                             {},
                             &instruction};
      // A kernel takes three operands; those it does not read repeat the others.
      for (std::size_t k = 0; k < bound.operands.size(); ++k)
        bound.operands[k] = &slots[instruction.operands[k % instruction.operands.size()]].source;
      body.push_back(bound);
    }
  }

  /// Chooses the chunk's length, and gives every location but the outputs its part of the
  /// workspace.
  void bind_locations() {
    const auto count = [&](Location::Kind kind) -> std::size_t {
      return std::count_if(schedule.locations.begin(), schedule.locations.end(),
                           [kind](const Location &location) { return location.kind == kind; });
    };
    const std::size_t arrays = count(Location::Kind::temporary) + count(Location::Kind::argument);
    chunk = chunk_for(arrays);
    workspace.resize(arrays * chunk + count(Location::Kind::uniform) * cache_line);

    double *memory = workspace.data();
    for (std::size_t i = 0; i < slots.size(); ++i) {
      const Location &location = schedule.locations[i];
      if (location.kind == Location::Kind::output)
        continue;
      const bool uniform = location.kind == Location::Kind::uniform;
      slots[i] = {{memory, uniform ? 0 : simd_width}, memory};
      if (uniform)
        fill_vectors(memory, 1, location.value);
      if (location.variable)
        (uniform ? uniform_inputs : array_inputs).push_back({*location.variable, &slots[i]});
      memory += uniform ? cache_line : chunk;
    }
  }

  /// Equal expressions share one array.
  void bind_outputs() {
    std::vector<const Output *> output_at(slots.size());
    uniform_outputs.reserve(schedule.results.size());
    array_outputs.reserve(schedule.results.size());
    for (const std::size_t location : schedule.results) {
      const bool uniform = schedule.locations[location].kind == Location::Kind::uniform;
      if (output_at[location] == nullptr)
        output_at[location] =
            &(uniform ? uniform_outputs : array_outputs).emplace_back(Output{&slots[location]});
      results.push_back(output_at[location]);
    }
  }

  /// Makes room for `count` values of each output.
  void reserve(std::size_t count) {
    // An odd number of lines spreads the arrays over the sets of the cache.
    capacity = round_up(count, 2 * cache_line) + cache_line;
    storage = Buffer<double>(capacity * (uniform_outputs.size() + array_outputs.size()));
    double *memory = storage.data();
    for (auto *outputs : {&uniform_outputs, &array_outputs})
      for (Output &output : *outputs) {
        output = {output.slot, memory};
        memory += capacity;
      }
  }

  /// Computes all that is the same at every point.
  void run_prologue(const Arguments &arguments) {
    for (const Input &input : uniform_inputs)
      fill_vectors(input.slot->memory, 1, arguments.uniform(input.variable));
    for (const Instruction &instruction : schedule.prologue) {
      std::array<double, Function::max_arity> values;
      values[0] = values[1] = values[2] = 0;
      for (std::size_t k = 0; k < instruction.operands.size(); ++k)
        values[k] = *slots[instruction.operands[k]].memory;
      fill_vectors(
          slots[instruction.result].memory, 1,
          instruction.definition != nullptr
              ? instruction.definition->scalar(values[0], values[1], values[2])
              : formula::call(instruction.callee, {values.data(), instruction.operands.size()}));
    }
  }

  void fill_uniform_outputs(std::size_t count) {
    const auto bits = [](double value) { return std::bit_cast<std::uint64_t>(value); };
    for (Output &output : uniform_outputs) {
      const double value = *output.slot->memory;
      if (output.filled < count || bits(*output.values) != bits(value)) {
        fill_vectors(output.values, count, value);
        output.filled = count;
      }
    }
  }

  /// Runs the body on the `count` points from `first` on.
  void run_chunk(const Arguments &arguments, std::size_t first, std::size_t count) {
    SALTUS_ASSERT(count <= chunk && first + count <= capacity);
    for (const Input &input : array_inputs) {
      if (arguments.array(input.variable) == nullptr)
        throw std::logic_error("No values were set for " + formula::name_of(input.variable) + ".");
      const double *values = arguments.array(input.variable) + first;
      // Kernels read whole SIMD vectors, which the caller's array may not hold.
      if (count % simd_width != 0) {
        const std::size_t whole = count - count % simd_width;
        double *copy = input.slot->memory;
        for (std::size_t i = 0; i < whole; i += simd_width)
          std::memcpy(copy + i, values + i, sizeof(formula::SimdDouble));
        std::copy(values + whole, values + count, copy + whole);
        pad(copy, count);
        values = copy;
      }
      input.slot->source.values = values;
    }
    for (const Output &output : array_outputs)
      *output.slot = {{output.values + first, simd_width}, output.values + first};

    for (const BoundInstruction &bound : body) {
      if (bound.kernel != nullptr)
        bound.kernel(bound.result->memory, *bound.operands[0], *bound.operands[1],
                     *bound.operands[2], count);
      else
        call_plugin(*bound.instruction, count);
    }
  }

  void call_plugin(const Instruction &instruction, std::size_t count) {
    std::array<const double *, Function::max_arity> arrays{};
    for (std::size_t k = 0; k < instruction.operands.size(); ++k)
      arrays[k] = slots[instruction.operands[k]].source.values;
    double *result = slots[instruction.result].memory;
    formula::call(instruction.callee, {arrays.data(), instruction.operands.size()},
                  {result, count});
    pad(result, count);
  }

  formula::Schedule schedule;
  Variables variables;
  std::vector<Slot> slots;
  std::vector<BoundInstruction> body;
  std::vector<Input> uniform_inputs, array_inputs;
  std::vector<Output> uniform_outputs, array_outputs;
  std::vector<const Output *> results;

  /// The number of points that go through the body together.
  std::size_t chunk = 0;
  Buffer<double> workspace;
  /// The length of each output's array in `storage`.
  std::size_t capacity = 0;
  Buffer<double> storage;
};

Program::Program(const std::vector<Expression> &outputs) : code_(std::make_unique<Code>(outputs)) {}
Program::Program(Program &&) noexcept = default;
Program &Program::operator=(Program &&) noexcept = default;
Program::~Program() = default;

bool Program::uses(Variable variable) const {
  return code_->variables.test(static_cast<unsigned>(variable));
}

void Program::run(const Arguments &arguments, std::size_t count) const {
  if (count == 0)
    return;
  Code &code = *code_;
  if (count > code.capacity)
    code.reserve(count);
  code.run_prologue(arguments);
  code.fill_uniform_outputs(count);
  for (std::size_t first = 0; first < count; first += code.chunk)
    code.run_chunk(arguments, first, std::min(code.chunk, count - first));
}

const double *Program::operator[](std::size_t output) const {
  return code_->results[output]->values;
}

double evaluate(const Expression &expression, const Point &x, double t) {
  const double zero = 0;
  Arguments arguments;
  for (unsigned index = 0; index < variable_count; ++index)
    arguments.set(Variable{index}, index < x.size() ? &x[index] : &zero);
  arguments.set_uniform(Variable::t, t);
  const Program program({expression});
  program.run(arguments, 1);
  return *program[0];
}

} // namespace saltus
