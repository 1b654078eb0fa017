#include "call.h"
#include "pack.h"
#include "schedule.h"
#include "variables.h"

#include <saltus/base/buffer.h>
#include <saltus/expression/program.h>

#include <algorithm>
#include <bit>
#include <cstdint>
#include <cstring>
#include <stdexcept>

namespace saltus {
namespace {

using formula::Instruction;
using formula::lanes;
using formula::Place;
using formula::Source;

/// The numbers in a cache line.
constexpr std::size_t line = 8;

std::size_t round_up(std::size_t count, std::size_t unit) {
  return (count + unit - 1) / unit * unit;
}

/// The points in a chunk, such that `arrays` of that length stay in the first-level cache.
std::size_t chunk_for(std::size_t arrays) {
  constexpr std::size_t cached_numbers = 3072;
  return std::clamp(round_up(cached_numbers / (arrays + 1), line), 8 * line, formula::max_chunk);
}

/// Completes the last pack with copies of the last value, which no function is slow on.
void pad(double *values, std::size_t count) {
  std::fill(values + count, values + round_up(count, lanes), values[count - 1]);
}

void fill_packs(double *values, std::size_t count, double value) {
  const formula::Pack pack = value - formula::Pack{};
  for (std::size_t i = 0; i < count; i += lanes)
    std::memcpy(values + i, &pack, sizeof pack);
}

} // namespace

/// A schedule bound to memory.
struct Program::Code {
  /// A place in the current chunk.
  struct Slot {
    Source source;
    /// Where it is written. For an argument, room for a padded copy.
    double *memory = nullptr;
  };

  struct Step {
    /// Null for a plugin's function.
    formula::Kernel kernel;
    const Slot *result;
    std::array<const Source *, 3> operands;
    const Instruction *instruction;
  };

  struct Input {
    Variable variable;
    Slot *slot;
  };

  struct Output {
    Slot *slot;
    double *values = nullptr;
    /// Of a uniform output: the leading values that an earlier run has left.
    std::size_t filled = 0;
  };

  explicit Code(const std::vector<Expression> &expressions)
      : schedule(formula::make_schedule(expressions)), slots(schedule.places.size()) {
    for (const Expression &expression : expressions)
      variables |= expression.variables();
    bind_places();
    bind_outputs();
    for (const Instruction &instruction : schedule.body) {
      Step step{instruction.definition != nullptr ? instruction.definition->kernel : nullptr,
                &slots[instruction.result],
                {},
                &instruction};
      for (std::size_t k = 0; k < step.operands.size(); ++k)
        step.operands[k] = &slots[instruction.operands[k % instruction.operands.size()]].source;
      steps.push_back(step);
    }
  }

  void bind_places() {
    const auto count = [&](Place::Kind kind) -> std::size_t {
      return std::count_if(schedule.places.begin(), schedule.places.end(),
                           [kind](const Place &place) { return place.kind == kind; });
    };
    const std::size_t arrays = count(Place::Kind::temporary) + count(Place::Kind::argument);
    chunk = chunk_for(arrays);
    workspace.resize(arrays * chunk + count(Place::Kind::uniform) * line);

    double *memory = workspace.data();
    for (std::size_t i = 0; i < slots.size(); ++i) {
      const Place &place = schedule.places[i];
      if (place.kind == Place::Kind::output)
        continue;
      const bool uniform = place.kind == Place::Kind::uniform;
      slots[i] = {{memory, uniform ? 0 : lanes}, memory};
      if (uniform)
        fill_packs(memory, 1, place.value);
      if (place.variable)
        (uniform ? uniform_inputs : array_inputs).push_back({*place.variable, &slots[i]});
      memory += uniform ? line : chunk;
    }
  }

  /// Equal expressions share one array.
  void bind_outputs() {
    std::vector<const Output *> output_at(slots.size());
    uniform_outputs.reserve(schedule.results.size());
    array_outputs.reserve(schedule.results.size());
    for (const std::size_t place : schedule.results) {
      const bool uniform = schedule.places[place].kind == Place::Kind::uniform;
      if (output_at[place] == nullptr)
        output_at[place] =
            &(uniform ? uniform_outputs : array_outputs).emplace_back(Output{&slots[place]});
      results.push_back(output_at[place]);
    }
  }

  void reserve(std::size_t count) {
    // An odd number of lines spreads the arrays over the sets of the cache.
    capacity = round_up(count, 2 * line) + line;
    storage = Buffer<double>(capacity * (uniform_outputs.size() + array_outputs.size()));
    double *memory = storage.data();
    for (auto *outputs : {&uniform_outputs, &array_outputs})
      for (Output &output : *outputs) {
        output = {output.slot, memory};
        memory += capacity;
      }
  }

  void run_prologue(const Arguments &arguments) {
    for (const Input &input : uniform_inputs)
      fill_packs(input.slot->memory, 1, arguments.uniform(input.variable));
    for (const Instruction &instruction : schedule.prologue) {
      std::array<double, Function::max_arity> values;
      values[0] = values[1] = values[2] = 0;
      for (std::size_t k = 0; k < instruction.operands.size(); ++k)
        values[k] = *slots[instruction.operands[k]].memory;
      fill_packs(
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
        fill_packs(output.values, count, value);
        output.filled = count;
      }
    }
  }

  void run_chunk(const Arguments &arguments, std::size_t first, std::size_t count) {
    for (const Input &input : array_inputs) {
      if (arguments.array(input.variable) == nullptr)
        throw std::logic_error("No values were set for " + formula::name_of(input.variable) + ".");
      const double *values = arguments.array(input.variable) + first;
      // Kernels read whole packs, which the caller's array may not hold.
      if (count % lanes != 0) {
        const std::size_t whole = count - count % lanes;
        double *copy = input.slot->memory;
        for (std::size_t i = 0; i < whole; i += lanes)
          std::memcpy(copy + i, values + i, sizeof(formula::Pack));
        std::copy(values + whole, values + count, copy + whole);
        pad(copy, count);
        values = copy;
      }
      input.slot->source.values = values;
    }
    for (const Output &output : array_outputs)
      *output.slot = {{output.values + first, lanes}, output.values + first};

    for (const Step &step : steps) {
      if (step.kernel != nullptr)
        step.kernel(step.result->memory, *step.operands[0], *step.operands[1], *step.operands[2],
                    count);
      else
        call_plugin(*step.instruction, count);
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
  std::vector<Step> steps;
  std::vector<Input> uniform_inputs, array_inputs;
  std::vector<Output> uniform_outputs, array_outputs;
  std::vector<const Output *> results;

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
