#include <saltus/space/inverse_mass.h>

#include <saltus/base/assertions.h>

#include <map>

namespace saltus {

void apply_inverse_mass(const Element &element, Packs<> &values) {
  SALTUS_ASSERT(values.size() >= element.size());
  static std::map<const Element *, std::vector<Sweep<double>>> cache;
  static Packs<> result;
  std::vector<Sweep<double>> &sweeps = cache[&element];
  if (sweeps.empty()) {
    const DenseMatrix &factor =
        (is_simplex(element.shape()) ? element : Element::get(Shape::interval, element.degree()))
            .inverse_mass();
    const unsigned n = factor.rows;
    for (unsigned along = 1; along < element.size(); along *= n)
      sweeps.emplace_back(factor, Strides{along, 1, along * n}, Strides{along, 1, along * n}, along,
                          element.size() / (along * n));
  }
  for (const Sweep<double> &sweep : sweeps) {
    result.resize(element.size());
    sweep.set(values.data(), result.data());
    values.swap(result);
  }
}

} // namespace saltus
