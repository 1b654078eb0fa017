#include "operations.h"

#include "pack.h"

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

Pack next(Source &source) {
  Pack pack;
  std::memcpy(&pack, source.values, sizeof pack);
  source.values += source.stride;
  return pack;
}

template <typename Formula, typename... Sources>
void sweep(double *result, std::size_t count, Sources... sources) {
  for (std::size_t i = 0; i < count; i += lanes) {
    const Pack pack = Formula{}(next(sources)...);
    std::memcpy(result + i, &pack, sizeof pack);
  }
}

template <typename Formula>
void kernel(double *result, const Source &a, [[maybe_unused]] const Source &b,
            [[maybe_unused]] const Source &c, std::size_t count) {
  if constexpr (arity_of<Formula> == 1)
    sweep<Formula>(result, count, a);
  else if constexpr (arity_of<Formula> == 2)
    sweep<Formula>(result, count, a, b);
  else
    sweep<Formula>(result, count, a, b, c);
}

/// `Formula` is a lambda that serves both numbers and packs.
template <typename Formula>
Definition define(Operation operation, std::string_view name, Binding binding, Formula /*unused*/) {
  return {operation, name, binding, arity_of<Formula>, scalar<Formula>, kernel<Formula>};
}

double truth(bool condition) { return condition ? 1 : 0; }
Pack truth(decltype(Pack{} < Pack{}) condition) { return condition ? Pack{} + 1 : Pack{}; }

template <typename Number>
auto is_nan(Number a) {
  return a != a; // NOLINT(misc-redundant-expression): std::isnan takes no packs
}

#define SALTUS_UNARY(name)                                                                         \
  define(Operation::name, #name, Binding::function, [](auto a) { return math::name(a); })

std::vector<Definition> make_definitions() {
  using O = Operation;
  using B = Binding;
  return {
      define(O::copy, "+", B::sign, [](auto a) { return a; }),
      define(O::negate, "-", B::sign, [](auto a) { return -a; }),
      define(O::add, " + ", B::sum, [](auto a, auto b) { return a + b; }),
      define(O::subtract, " - ", B::sum, [](auto a, auto b) { return a - b; }),
      define(O::multiply, "*", B::product, [](auto a, auto b) { return a * b; }),
      define(O::divide, "/", B::product, [](auto a, auto b) { return a / b; }),
      define(O::power, "^", B::power, [](auto a, auto b) { return math::pow(a, b); }),
      define(O::less, " < ", B::comparison, [](auto a, auto b) { return truth(a < b); }),
      define(O::less_equal, " <= ", B::comparison, [](auto a, auto b) { return truth(a <= b); }),
      define(O::equal, " == ", B::comparison, [](auto a, auto b) { return truth(a == b); }),
      define(O::not_equal, " != ", B::comparison, [](auto a, auto b) { return truth(a != b); }),
      define(O::both, " && ", B::both, [](auto a, auto b) { return truth(a != 0 && b != 0); }),
      define(O::either, " || ", B::either, [](auto a, auto b) { return truth(a != 0 || b != 0); }),
      define(O::choose, "if", B::function, [](auto c, auto a, auto b) { return c != 0 ? a : b; }),
      define(O::times, "times", B::function,
             [](auto a, auto b) { return a == 0 || b == 0 ? decltype(a){} : a * b; }),
      define(O::min, "min", B::function, [](auto a, auto b) { return a < b || is_nan(a) ? a : b; }),
      define(O::max, "max", B::function, [](auto a, auto b) { return a > b || is_nan(a) ? a : b; }),
      define(O::abs, "abs", B::function, [](auto a) { return math::fabs(a); }),
      define(O::sign, "sign", B::function,
             [](auto a) { return is_nan(a) ? a : truth(a > 0) - truth(a < 0); }),
      define(O::round, "int", B::function, [](auto a) { return math::round(a); }),
      define(O::atan2, "atan2", B::function, [](auto a, auto b) { return math::atan2(a, b); }),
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

const std::vector<Definition> &definitions() {
  static const std::vector<Definition> all = make_definitions();
  return all;
}

const Definition &definition(Operation operation) {
  return *std::find_if(definitions().begin(), definitions().end(),
                       [operation](const Definition &d) { return d.operation == operation; });
}

} // namespace saltus::formula
