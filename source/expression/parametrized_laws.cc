#include "parametrized_laws.h"

#include "node.h"

#include <saltus/base/assertions.h>
#include <saltus/expression/function.h>
#include <saltus/expression/table.h>

#include <algorithm>
#include <bit>
#include <cstdint>

namespace saltus::formula {
namespace {

/// The points evaluated together in each round of a search for a change of sign.
constexpr std::size_t search_points = 16;
/// The most breakpoints sought in one range. Rounding makes some terms change sign without end.
constexpr std::size_t max_breakpoints = 400;
/// Of more table rows than this in one range, only every so many are breakpoints.
constexpr std::size_t max_table_rows = 500;

Variable slot_of(std::size_t parameter) { return Variable::extra + static_cast<int>(parameter); }

/// 1, -1 or 0; and 2 for NaN, so that the edge of a term's domain counts as a change of sign.
int sign_of(double value) { return value > 0 ? 1 : value < 0 ? -1 : value == 0 ? 0 : 2; }

/// Numbers the doubles in their order, so that a search takes as long near 0 as elsewhere.
std::int64_t ordinal(double value) {
  const auto bits = std::bit_cast<std::int64_t>(std::abs(value));
  return value < 0 ? -bits : bits;
}
double from_ordinal(std::int64_t number) {
  return (number < 0 ? -1 : 1) * std::bit_cast<double>(std::abs(number));
}
std::uint64_t doubles_between(double low, double high) {
  return static_cast<std::uint64_t>(ordinal(high)) - static_cast<std::uint64_t>(ordinal(low));
}

/// The parameters of the laws or, if they are too many for a Function's arguments, the variables in
/// them.
std::vector<Expression> parameters_of(const std::vector<Expression> &laws) {
  std::vector<Expression> candidates = laws;
  for (const Expression &term : terms_depending_on(laws, Variable::u))
    candidates.insert(candidates.end(), term.node()->operands.begin(), term.node()->operands.end());
  std::vector<Expression> parameters;
  Variables variables;
  for (const Expression &term : candidates) {
    const auto is_same = [&](const Expression &known) { return known.same_as(term); };
    if (term.constant() || term.depends_on(Variable::u) ||
        std::any_of(parameters.begin(), parameters.end(), is_same))
      continue;
    parameters.push_back(term);
    variables |= term.variables();
  }
  if (parameters.size() < Function::max_arity)
    return parameters;
  parameters.clear();
  for (unsigned index = 0; index < variable_count; ++index)
    if (variables[index])
      parameters.emplace_back(Variable{index});
  return parameters;
}

/// Adds the values of u at the rows of a table, for each argument of the form a u + b.
void add_table_rows(const Node &call, std::vector<double> &rows) {
  const Table *table = table_of(call);
  for (std::size_t k = 0; table != nullptr && k < call.operands.size(); ++k) {
    const double factor = call.operands[k].derivative(Variable::u).constant().value_or(0);
    if (const auto shift = call.operands[k].substitute({{Variable::u, 0}}).constant();
        shift && factor != 0)
      for (const double row : table->axis(k).rows())
        rows.push_back((row - *shift) / factor);
  }
}

} // namespace

ParametrizedLaws::ParametrizedLaws(const std::vector<Expression> &laws)
    : parameters_(parameters_of(laws)) {
  laws_in_slots_ = transform(laws, ~Variables(), [&](const Expression &term, Operands images) {
    for (std::size_t i = 0; i < parameters_.size(); ++i)
      if (term.same_as(parameters_[i]))
        return Expression(slot_of(i));
    return rebuild(term, std::move(images));
  });
  first_law_ = Program({laws_in_slots_.front()});

  std::vector<Expression> watched;
  for (const Expression &term : terms_depending_on(laws_in_slots_, Variable::u)) {
    const Node &node = *term.node();
    add_table_rows(node, table_rows_);
    if (node.operation == Operation::min || node.operation == Operation::max)
      watched.push_back(node.operands[0] - node.operands[1]);
    // A rounding jumps wherever its parity changes.
    if (node.operation == Operation::floor || node.operation == Operation::ceil ||
        node.operation == Operation::round)
      watched.push_back(term / 2 - make(Operation::floor, {term / 2}));
    watched.push_back(term);
    if (const Expression slope = term.derivative(Variable::u); slope.depends_on(Variable::u))
      watched.push_back(slope);
  }
  std::ranges::sort(table_rows_);
  watched_terms_ = Program(watched);
  watched_count_ = watched.size();
}

Expression ParametrizedLaws::at(std::size_t law, const std::vector<Expression> &arguments) const {
  std::vector<std::pair<Variable, Expression>> replacements{{Variable::u, arguments[0]}};
  for (std::size_t i = 0; i < parameters_.size(); ++i)
    replacements.emplace_back(slot_of(i), arguments[i + 1]);
  return laws_in_slots_[law].substitute(replacements);
}

void ParametrizedLaws::run(const Program &program, const Parameters &parameters,
                           std::span<const double> u) const {
  SALTUS_ASSERT_SIZE(parameters.size(), parameters_.size());
  Arguments arguments;
  arguments.set(Variable::u, u.data());
  repeated_parameters_.resize(parameters.size() * u.size());
  for (std::size_t i = 0; i < parameters.size(); ++i) {
    std::fill_n(&repeated_parameters_[i * u.size()], u.size(), parameters[i]);
    arguments.set(slot_of(i), &repeated_parameters_[i * u.size()]);
  }
  program.run(arguments, u.size());
}

const double *ParametrizedLaws::values(const Parameters &parameters,
                                       std::span<const double> u) const {
  run(first_law_, parameters, u);
  return first_law_[0];
}

const double *ParametrizedLaws::values(std::span<const double *const> arrays,
                                       std::size_t count) const {
  SALTUS_ASSERT_SIZE(arrays.size(), parameters_.size() + 1);
  Arguments arguments;
  arguments.set(Variable::u, arrays[0]);
  for (std::size_t i = 0; i < parameters_.size(); ++i)
    arguments.set(slot_of(i), arrays[i + 1]);
  first_law_.run(arguments, count);
  return first_law_[0];
}

/// The first two neighbouring doubles from `low` on, between which a term's sign changes.
std::array<double, 2> ParametrizedLaws::sign_change(const Parameters &parameters, std::size_t term,
                                                    double low, double high) const {
  std::array<double, search_points> u{};
  for (std::uint64_t count = doubles_between(low, high); count > 1;
       count = doubles_between(low, high)) {
    const std::uint64_t stride = std::max<std::uint64_t>(count / (search_points - 1), 1);
    for (std::size_t i = 0; i < search_points; ++i)
      u[i] = from_ordinal(static_cast<std::int64_t>(static_cast<std::uint64_t>(ordinal(low)) +
                                                    std::min(i * stride, count)));
    u.back() = high;
    run(watched_terms_, parameters, u);
    std::size_t next = 1;
    while (u[next] < high &&
           sign_of(watched_terms_[term][next]) == sign_of(watched_terms_[term][0]))
      ++next;
    low = u[next - 1];
    high = u[next];
  }
  return {low, high};
}

std::vector<double> ParametrizedLaws::breakpoints(const Parameters &parameters,
                                                  const Interval &range) const {
  std::vector<double> found{range.low, range.high};
  std::vector<double> grid;
  for (std::size_t i = 0; i <= search_points; ++i)
    grid.push_back(std::lerp(range.low, range.high, 1.0 * i / search_points));

  const auto insert = [](std::vector<double> &sorted, double u) {
    if (const auto place = std::lower_bound(sorted.begin(), sorted.end(), u); *place != u)
      sorted.insert(place, u);
  };
  const auto rows = std::span(std::ranges::upper_bound(table_rows_, range.low),
                              std::ranges::upper_bound(table_rows_, range.high));
  // The rows of a dense table are as good as a smooth law.
  for (std::size_t i = 0; i < rows.size(); i += rows.size() / max_table_rows + 1)
    for (const double u : {std::nextafter(rows[i], range.low), rows[i]}) {
      insert(grid, u);
      insert(found, u);
    }
  const std::size_t max_found = found.size() + max_breakpoints;
  run(watched_terms_, parameters, grid);
  for (std::size_t term = 0; term < watched_count_; ++term)
    for (std::size_t i = 0; i + 1 < grid.size() && found.size() < max_found; ++i) {
      if (sign_of(watched_terms_[term][i]) == sign_of(watched_terms_[term][i + 1]))
        continue;
      const std::size_t known = grid.size();
      const std::array<double, 2> ends = sign_change(parameters, term, grid[i], grid[i + 1]);
      for (const double u : ends) {
        insert(grid, u);
        insert(found, u);
      }
      if (grid.size() > known)
        run(watched_terms_, parameters, grid);
    }
  return found;
}

} // namespace saltus::formula
