#include "operations.h"

#include "simd_math.h"

#include <saltus/base/assertions.h>

#include <algorithm>
#include <cstring>
#include <type_traits>

namespace saltus::formula {
namespace {

template <typename Formula>
constexpr std::size_t arity_of = std::is_invocable_v<Formula, double>           ? 1
                                 : std::is_invocable_v<Formula, double, double> ? 2
                                                                                : 3;

template <typename Formula>
double scalar(double a, [[maybe_unused]] double b, [[maybe_unused]] double c) {
  if constexpr (arity_of<Formula> == 1)
    return Formula{}(a);
  else if constexpr (arity_of<Formula> == 2)
    return Formula{}(a, b);
  else
    return Formula{}(a, b, c);
}

SimdDouble load_next(KernelOperand &operand) {
  SimdDouble values;
  std::memcpy(&values, operand.values, sizeof values);
  operand.values += operand.stride;
  return values;
}

template <typename Formula, typename... KernelOperands>
void apply_to_arrays(double *result, std::size_t count, KernelOperands... operands) {
  for (std::size_t i = 0; i < count; i += simd_width) {
    const SimdDouble values = Formula{}(load_next(operands)...);
    std::memcpy(result + i, &values, sizeof values);
  }
}

template <typename Formula>
void kernel(double *result, const KernelOperand &a, [[maybe_unused]] const KernelOperand &b,
            [[maybe_unused]] const KernelOperand &c, std::size_t count) {
  if constexpr (arity_of<Formula> == 1)
    apply_to_arrays<Formula>(result, count, a);
  else if constexpr (arity_of<Formula> == 2)
    apply_to_arrays<Formula>(result, count, a, b);
  else
    apply_to_arrays<Formula>(result, count, a, b, c);
}

/// `Formula` is a lambda that serves both double and SimdDouble.
template <typename Formula>
OperationDefinition define(Operation operation, std::string_view name, Precedence precedence,
                           Formula /*unused*/) {
  return {operation, name, precedence, arity_of<Formula>, scalar<Formula>, kernel<Formula>};
}

double truth(bool condition) { return condition ? 1 : 0; }
SimdDouble truth(decltype(SimdDouble{} < SimdDouble{}) condition) {
  return condition ? SimdDouble{} + 1 : SimdDouble{};
}

template <typename Number>
auto is_nan(Number a) {
  return a != a; // NOLINT(misc-redundant-expression): std::isnan takes no vectors
}

#define SALTUS_UNARY(name)                                                                         \
  define(Operation::name, #name, Precedence::function, [](auto a) { return math::name(a); })

std::vector<OperationDefinition> make_definitions() {
  using O = Operation;
  using P = Precedence;
  return {
      define(O::copy, "+", P::sign, [](auto a) { return a; }),
      define(O::negate, "-", P::sign, [](auto a) { return -a; }),
      define(O::add, " + ", P::sum, [](auto a, auto b) { return a + b; }),
      define(O::subtract, " - ", P::sum, [](auto a, auto b) { return a - b; }),
      define(O::multiply, "*", P::product, [](auto a, auto b) { return a * b; }),
      define(O::divide, "/", P::product, [](auto a, auto b) { return a / b; }),
      define(O::power, "^", P::power, [](auto a, auto b) { return math::pow(a, b); }),
      define(O::less, " < ", P::comparison, [](auto a, auto b) { return truth(a < b); }),
      define(O::less_equal, " <= ", P::comparison, [](auto a, auto b) { return truth(a <= b); }),
      define(O::equal, " == ", P::comparison, [](auto a, auto b) { return truth(a == b); }),
      define(O::not_equal, " != ", P::comparison, [](auto a, auto b) { return truth(a != b); }),
      define(O::both, " && ", P::both, [](auto a, auto b) { return truth(a != 0 && b != 0); }),
      define(O::either, " || ", P::either, [](auto a, auto b) { return truth(a != 0 || b != 0); }),
      define(O::choose, "if", P::function, [](auto c, auto a, auto b) { return c != 0 ? a : b; }),
      define(O::times, "times", P::function,
             [](auto a, auto b) { return a == 0 || b == 0 ? decltype(a){} : a * b; }),
      define(O::min, "min", P::function, [](auto a, auto b) { return a < b || is_nan(a) ? a : b; }),
      define(O::max, "max", P::function, [](auto a, auto b) { return a > b || is_nan(a) ? a : b; }),
      define(O::abs, "abs", P::function, [](auto a) { return math::fabs(a); }),
      define(O::sign, "sign", P::function,
             [](auto a) { return is_nan(a) ? a : truth(a > 0) - truth(a < 0); }),
      define(O::round, "int", P::function, [](auto a) { return math::round(a); }),
      define(O::atan2, "atan2", P::function, [](auto a, auto b) { return math::atan2(a, b); }),
      SALTUS_UNARY(floor),
      SALTUS_UNARY(ceil),
      SALTUS_UNARY(sqrt),
      SALTUS_UNARY(exp),
      SALTUS_UNARY(log),
      SALTUS_UNARY(log2),
      SALTUS_UNARY(log10),
      SALTUS_UNARY(sin),
      SALTUS_UNARY(cos),
      SALTUS_UNARY(tan),
      SALTUS_UNARY(asin),
      SALTUS_UNARY(acos),
      SALTUS_UNARY(atan),
      SALTUS_UNARY(sinh),
      SALTUS_UNARY(cosh),
      SALTUS_UNARY(tanh),
      SALTUS_UNARY(asinh),
      SALTUS_UNARY(acosh),
      SALTUS_UNARY(atanh),
      SALTUS_UNARY(erf),
      SALTUS_UNARY(erfc),
  };
}

} // namespace

const std::vector<OperationDefinition> &definitions() {
  static const std::vector<OperationDefinition> all = make_definitions();
  return all;
}

const OperationDefinition &definition(Operation operation) {
  const auto found = std::ranges::find(definitions(), operation, &OperationDefinition::operation);
  SALTUS_ASSERT(found != definitions().end());
  return *found;
}

} // namespace saltus::formula
