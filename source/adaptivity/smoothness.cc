#include <saltus/adaptivity/smoothness.h>

#include <saltus/space/inverse_mass.h>

#include <cmath>

namespace saltus {
namespace {

/// Subtracts from `values`, given at a rule's points, their projection onto an element.
void remove_projection(const Element &element, const QuadratureRule &rule, Packs<> &values) {
  const Tabulation<double> &tabulation = Tabulation<double>::get(element, rule);
  Packs<> fields(rule.size());
  Packs<> unknowns(element.size());
  for (unsigned q = 0; q < rule.size(); ++q)
    fields[q] = values[q] * rule.weights[q];
  tabulation.integrate(fields.data(), unknowns.data(), false);
  apply_inverse_mass(element, unknowns);
  tabulation.evaluate(unknowns.data(), fields.data(), false);
  for (unsigned q = 0; q < rule.size(); ++q)
    values[q] -= fields[q];
}

/// The square of the distance of a function from the polynomials of a degree, on the reference
/// cell.
Pack<> distance_square(Packs<> values, const QuadratureRule &rule, int degree) {
  Pack<> mean = 0.0;
  if (degree > 0)
    remove_projection(Element::get(rule.shape, degree), rule, values);
  else
    for (unsigned q = 0; q < rule.size(); ++q)
      mean += values[q] * (rule.weights[q] / reference_volume(rule.shape));
  Pack<> sum = 0.0;
  for (unsigned q = 0; q < rule.size(); ++q)
    sum += (values[q] - mean) * (values[q] - mean) * rule.weights[q];
  return sum;
}

} // namespace

std::vector<double> spectral_decay(const Space &space, const Vector &u) {
  std::vector<double> decay(space.mesh().owned_count(), 0.0);
  const VectorReader<double> reader(space.unknowns(), u.data());
  Geometry points = space.geometry();
  Packs<> values;
  for (const CellBatch &batch : space.cell_batches()) {
    const int degree = batch.element->degree();
    if (degree == 1)
      continue;
    points.reinit(batch, QuadratureRule::gauss(batch.shape(), 2 * degree));
    points.evaluate(reader, values, false);
    const Pack<> highest = distance_square(values, points.rule(), degree - 1);
    const Pack<> two_highest = distance_square(values, points.rule(), degree - 2);
    for (unsigned lane = 0; lane < batch.count; ++lane)
      decay[batch[lane]] = two_highest[lane] > 0 ? std::sqrt(highest[lane] / two_highest[lane]) : 0;
  }
  return decay;
}

} // namespace saltus
