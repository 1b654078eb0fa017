#include <saltus/operators/stabilization.h>

#include <saltus/base/assertions.h>

#include <algorithm>
#include <numeric>

namespace saltus {

void Stabilization::average_front_cells(const Space &space, Vector &vector) const {
  SALTUS_ASSERT(front_count == 0 || vector.size() >= space.size());
  for (std::uint32_t cell = 0; front_count > 0 && cell < space.mesh().owned_count(); ++cell) {
    if (front_cells[cell] == 0)
      continue;
    double *values = &vector[space.unknowns().start(cell)];
    const unsigned count = space.element(cell).size();
    // Differences leave a constant exactly as it is.
    const double excess = std::transform_reduce(values, values + count, 0.0, std::plus(),
                                                [&](double value) { return value - values[0]; });
    std::fill_n(values, count, values[0] + excess / count);
  }
}

} // namespace saltus
