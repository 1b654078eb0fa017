#include <saltus/base/error.h>
#include <saltus/input/tables.h>

#include <array>
#include <cmath>
#include <cstdlib>

/// Any bytes give a table whose bounds hold its values, or an InputError.
// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" int LLVMFuzzerTestOneInput(const char *data, std::size_t size) {
  using namespace saltus;
  for (const TableLayout &layout :
       {TableLayout{}, TableLayout{{"t"}, "k", Interpolation::step, Outside::periodic},
        TableLayout{{"2", "1"}, "", Interpolation::linear, Outside::periodic}})
    try {
      const auto table = parse_table({data, size}, "fuzz", layout);
      const double x = 1.25;
      const std::array point{&x, &x, &x};
      const std::array<Interval, 3> box{{{1, 2}, {1, 2}, {1, 2}}};
      double value = 0;
      table->values(std::span(point).first(table->arity()), {&value, 1});
      const Interval bounds = table->bounds({}, std::span(box).first(table->arity()));
      if (std::abs(value - bounds.middle()) > bounds.width() + 1e-6 * bounds.magnitude() + 1e-300 &&
          layout.outside == Outside::hold && std::isfinite(value))
        std::abort();
    } catch (const InputError &) {
      continue;
    }
  return 0;
}
