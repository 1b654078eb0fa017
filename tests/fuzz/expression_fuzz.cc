// Any text is refused with an InputError, or can be differentiated, run, printed and read back.

#include <saltus/base/error.h>
#include <saltus/expression/function.h>
#include <saltus/expression/program.h>

#include <cstdint>
#include <cstdlib>

namespace {

using namespace saltus;

struct Product : PointFunction {
  Product() : PointFunction(2) {}
  double value(std::span<const double> a) const override { return a[0] * a[1]; }
};

void run(const std::vector<Expression> &outputs, std::size_t count) {
  const std::vector<double> values(count, 0.5);
  Arguments arguments;
  for (unsigned index = 0; index < variable_count; ++index)
    arguments.set(Variable{index}, values.data());
  Program(outputs).run(arguments, count);
}

} // namespace

// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t *data, std::size_t size) {
  static const Scope scope{
      variables_named("x t u grad", 2), {{"k", 2}}, {{"f", std::make_shared<Product>()}}};
  Expression f;
  try {
    f = parse_expression(std::string(data, data + size), scope);
  } catch (const InputError &) {
    return 0;
  }
  run({f, f.derivative(Variable::x).derivative(Variable::u)}, size);
  // The printed form of a longer text may be nested beyond the limit.
  if (size < max_expression_nesting / 2 && !parse_expression(f.text(), scope).same_as(f))
    std::abort();
  return 0;
}
