#include <saltus/adaptivity/estimators.h>

#include <saltus/base/parallel.h>
#include <saltus/operators/checks/coefficient_ranges.h>
#include <saltus/operators/kernels/evaluator.h>
#include <saltus/operators/stabilization.h>
#include <saltus/operators/storage.h>
#include <saltus/space/inverse_mass.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace saltus {
namespace {

/// Poincare's constant: an error's L2 norm is about h / (pi p) times that of its gradient.
constexpr double wave_factor = 3.14159;
/// Keeps a divisor positive where a coefficient vanishes.
constexpr double tiny = 1e-300;
/// In the maximum norm, the terms beside diffusion count by this share of their stiffness.
constexpr double lower_order_share = 0.1;

/// The indices of the formulas' outputs. The flux, with three components, comes first in the
/// formulas of both estimators.
enum CellOutput : std::uint8_t {
  flux_output,
  value_output = 3,
  stiffness_output,
  storage_output,
  change_output,
  variation_output
};
enum FaceOutput : std::uint8_t {
  flux_jump_output,
  jump_output,
  diffusivity_output,
  dissipation_output
};

/// B(wave) of Estimators: how strongly the terms beside diffusion act on an error.
Expression lower_order_stiffness(const WeakForm &form, int material, const Expression &wave) {
  const CellIntegrand &cell = form.cell(material);
  Expression sum =
      abs(cell.source.derivative(Variable::u)) + cell.capacity / form.method().duration;
  const VectorExpression flux =
      form.problem().materials[material].carried_flux(form.problem().dimension);
  for (int d = 0; d < 3; ++d)
    sum = sum + wave * (abs(flux[d].derivative(Variable::u)) +
                        abs(cell.source.derivative(Variable::ux + d)));
  return sum;
}

/// The size of A, with that of each cross diffusion scaled by the typical changes of the fields.
Expression diffusivity(const WeakForm &form, int material) {
  const Problem &problem = form.problem();
  const Material &laws = problem.materials[material];
  Expression sum = abs(mean_diagonal(laws.diffusion, problem.dimension));
  for (const auto &[other, cross] : laws.cross_diffusion)
    sum = sum + abs(mean_diagonal(cross.tensor, problem.dimension)) *
                    problem.typical_change(other) / problem.typical_change(problem.field);
  return sum;
}

/// pi p / h: the lowest wave number that a cell does not resolve.
Expression wave_number() { return wave_factor / sqrt(Expression(Variable::h) * slot::resolution); }

/// A w^2 + B(w). The square of a cell's residual counts with one over this.
Expression energy_stiffness(const WeakForm &form, int material) {
  const Expression wave = wave_number();
  return max(diffusivity(form, material) * wave * wave +
                 lower_order_stiffness(form, material, wave),
             tiny);
}

/// The outputs up to `stiffness_output`. A material with a fixed value has no error.
std::vector<Expression> energy_formulas(const WeakForm &form, int material) {
  if (form.problem().materials[material].fixed_value)
    return {0, 0, 0, 0, 1};
  const CellIntegrand &cell = form.cell(material);
  return {cell.flux[0], cell.flux[1], cell.flux[2], cell.value(), energy_stiffness(form, material)};
}

/// All of CellOutput. A material with a fixed value has no error.
std::vector<Expression> max_norm_formulas(const WeakForm &form, int material) {
  if (form.problem().materials[material].fixed_value)
    return {0, 0, 0, 0, 1, 0, 0, 0};
  const CellIntegrand &cell = form.cell(material);
  const Expression data = cell.constraint - cell.source;
  const auto earlier = [&](double share) {
    return data.substitute(
        {{Variable::t, Expression(Variable::t) - share * Expression(Variable::step)}});
  };
  const Expression middle = earlier(0.5);
  const Expression start = earlier(1);
  const Expression capacity = max(cell.capacity, tiny);
  const Expression h = Variable::h;
  const Expression stiffness =
      max(max(diffusivity(form, material) / (h * h),
              lower_order_share * lower_order_stiffness(form, material, 1 / h)),
          tiny);
  const bool steady = form.problem().steady;
  // Where the step is long, diffusion takes up a change of the data before the capacity does.
  const Expression rate =
      max(capacity / Variable::step, diffusivity(form, material) / (form.extent() * form.extent()));
  return {cell.flux[0],
          cell.flux[1],
          cell.flux[2],
          steady ? data : (data + 4 * middle + start) / 6,
          stiffness,
          cell.storage,
          steady ? 0 : abs(Expression(Variable::u) - slot::previous),
          steady ? 0 : (max(max(data, middle), start) - min(min(data, middle), start)) / rate};
}

/// Subtracts the divergence of the flux from `residual`. The flux is first projected onto the
/// element, which needs no second derivatives of the map or the coefficients.
void subtract_divergence(const Evaluator &values, int radial_power, Packs<> &residual) {
  static Packs<> fields, unknowns;
  const Geometry &geometry = values.geometry();
  const Tabulation<double> &tabulation = geometry.tabulation();
  const unsigned count = geometry.size();
  fields.resize(tabulation.field_size());
  for (int d = 0; d < tabulation.element().dimension(); ++d) {
    for (unsigned q = 0; q < count; ++q)
      fields[q] = values[flux_output + d][q] * geometry.rule().weights[q];
    unknowns.resize(tabulation.element().size());
    tabulation.integrate(fields.data(), unknowns.data(), false);
    apply_inverse_mass(tabulation.element(), unknowns);
    tabulation.evaluate(unknowns.data(), fields.data());
    geometry.push_forward(&fields[count]);
    for (unsigned q = 0; q < count; ++q)
      residual[q] -= fields[(d + 1) * count + q];
  }
  for (unsigned q = 0; radial_power > 0 && q < count; ++q)
    residual[q] -= radial_power * values[flux_output][q] / geometry.x(0)[q];
}

/// Puts each lane's value at its cell.
void store(std::vector<double> &cells, const CellBatch &batch, const Pack<> &values) {
  for (unsigned lane = 0; lane < batch.count; ++lane)
    cells[batch[lane]] = values[lane];
}

/// At a point source the error is infinite in both norms. It has a size once it is weighted by the
/// distance from the source, as a share of the domain's, to the power of the dimension less one
/// (Araya, Behrens and Rodriguez 2006, for the energy).
std::vector<double> weighted_by_distance(std::vector<double> cells,
                                         const DiscreteProblem &problem) {
  const Space &space = problem.space();
  const std::vector<PointSource> &sources = problem.problem().point_sources;
  for (std::uint32_t cell = 0; !sources.empty() && cell < space.mesh().owned_count(); ++cell) {
    const Point x =
        space.mapping().tangent(cell, reference_centre(space.mesh().shape(cell))).origin;
    double weight = 1;
    for (const PointSource &source : sources) {
      const Point &y = source.position;
      const double distance =
          std::hypot(x[0] - y[0], x[1] - y[1], x[2] - y[2]) + space.diameters()[cell];
      const int dimension = space.dimension() + (y[0] < distance ? space.radial_power() : 0);
      weight = std::min(weight, std::pow(distance / space.extent(), dimension - 1));
    }
    cells[cell] *= weight;
  }
  return cells;
}

/// The next two functions take a value for each owned cell, and drop any for ghosts. Collective.
Estimate estimate_from_maxima(std::vector<double> cells, const Mesh &mesh) {
  cells.resize(mesh.owned_count());
  return {largest_of(cells), std::move(cells)};
}

Estimate estimate_from_squares(std::vector<double> squares, const Mesh &mesh) {
  squares.resize(mesh.owned_count());
  const double total = std::sqrt(parallel::sum(std::reduce(squares.begin(), squares.end())));
  for (double &value : squares)
    value = std::sqrt(value);
  return {total, std::move(squares)};
}

} // namespace

void add_estimate(Estimate &sum, double factor, const Estimate &part, bool in_squares) {
  const auto add = [&](double &known, double value) {
    known = in_squares ? std::hypot(known, factor * value) : std::max(factor * value, known);
  };
  sum.cells.resize(part.cells.size(), 0.0);
  add(sum.total, part.total);
  for (std::size_t cell = 0; cell < part.cells.size(); ++cell)
    add(sum.cells[cell], part.cells[cell]);
}

Estimators::Estimators(const WeakForm &form)
    : energy_cells_([&form](int material) { return energy_formulas(form, material); }),
      max_norm_cells_([&form](int material) { return max_norm_formulas(form, material); }),
      initial_cells_([&form](int material) {
        const Expression error = Variable::u - form.problem().materials[material].initial_value;
        return std::vector{error * error * energy_stiffness(form, material), abs(error)};
      }),
      faces_([&form](const WeakForm::FaceKind &kind) {
        const FaceIntegrand &face = form.face(kind);
        return std::vector{abs(face.flux_jump), abs(face.jump), abs(face.diffusivity),
                           face.has_jump ? face.dissipation : 0};
      }) {}

Estimate Estimators::energy(const DiscreteProblem &problem, const State &state) const {
  const Space &space = problem.space();
  Evaluator values(problem, state);
  std::vector<double> squares(space.mesh().size(), 0.0);
  // A jump of the flux counts like a cell residual of that size over a layer of one wave's width.
  std::vector<double> face_stiffness(space.mesh().owned_count());
  Packs<> residual;
  for (const CellBatch &batch : space.cell_batches()) {
    values.run(energy_cells_[batch.material], batch, problem.accurate_rule(batch));
    residual.assign(values[value_output], values[value_output] + values.size());
    subtract_divergence(values, space.radial_power(), residual);
    const Pack<> stiffness =
        values.integral(stiffness_output) / gather_lanes(space.volumes(), batch.cells);
    Pack<> sum = 0.0;
    for (unsigned q = 0; q < values.size(); ++q)
      sum += residual[q] * residual[q] * values.geometry().weight(q);
    store(squares, batch, sum / stiffness);
    store(face_stiffness, batch,
          stiffness * gather_lanes(space.diameters(), batch.cells) /
              (wave_factor * batch.element->degree()));
  }
  face_stiffness = space.mesh().with_ghosts(std::move(face_stiffness));

  // The diffusion may vanish at a front, and would then excuse any error there.
  const double front_diffusivity =
      has_fronts(state) ? CoefficientRanges(problem, state).greatest_diffusivity : 0;
  for (const FaceBatch &batch : space.face_batches()) {
    Pack<> least_diffusivity = 0.0;
    for (unsigned lane = 0; front_diffusivity > 0 && lane < batch.count(); ++lane)
      least_diffusivity[lane] =
          state.stabilization->touches_front(batch, lane) ? front_diffusivity : 0;
    values.run(faces_[DiscreteProblem::kind(batch)], batch,
               problem.accurate_rule(batch.shape(), batch.degree()));
    Pack<> stiffness = 0.0;
    for (int side = 0; side < batch.side_count(); ++side)
      stiffness = max(stiffness, gather_lanes(face_stiffness, batch.sides[side].cells));
    const Pack<> penalty =
        std::pow(batch.degree(), 2) / gather_lanes(space.face_lengths(), batch.faces);
    Pack<> sum = 0.0;
    for (unsigned q = 0; q < values.size(); ++q) {
      const Pack<> flux = values[flux_jump_output][q];
      const Pack<> jump = values[jump_output][q];
      sum += values.geometry().weight(q) *
             (flux * flux / stiffness +
              (penalty * max(least_diffusivity, values[diffusivity_output][q]) +
               values[dissipation_output][q]) *
                  jump * jump);
    }
    for (int side = 0; side < batch.side_count(); ++side)
      for (unsigned lane = 0; lane < batch.count(); ++lane)
        squares[batch.sides[side][lane]] += sum[lane] / batch.side_count();
  }
  return estimate_from_squares(weighted_by_distance(std::move(squares), problem), space.mesh());
}

MaxNormResiduals Estimators::max_norm(const DiscreteProblem &problem, const State &state,
                                      bool coarsened) const {
  const Space &space = problem.space();
  const Mesh &mesh = space.mesh();
  Evaluator values(problem, state);
  std::vector<double> changes(mesh.owned_count()), variations(changes), cells(changes),
      face_stiffness(changes);
  Packs<> residual;
  for (const CellBatch &batch : space.cell_batches()) {
    values.run(max_norm_cells_[batch.material], batch, problem.accurate_rule(batch));
    residual.assign(values[value_output], values[value_output] + values.size());
    subtract_divergence(values, space.radial_power(), residual);
    const double storage_weight = coarsened || batch.element->degree() > 1 ? 1 : 0;
    const Pack<> stiffness =
        values.integral(stiffness_output) / gather_lanes(space.volumes(), batch.cells);
    Pack<> most = 0.0;
    for (unsigned q = 0; q < values.size(); ++q)
      most = max(most, abs(residual[q] + storage_weight * values[storage_output][q]));
    store(cells, batch, most / stiffness);
    store(face_stiffness, batch, stiffness * gather_lanes(space.diameters(), batch.cells));
    store(changes, batch, values.greatest(change_output));
    store(variations, batch, values.greatest(variation_output));
  }
  face_stiffness = mesh.with_ghosts(std::move(face_stiffness));

  std::vector<double> flux_jumps(mesh.size(), 0.0), jumps(flux_jumps);
  for (const FaceBatch &batch : space.face_batches()) {
    values.run(faces_[DiscreteProblem::kind(batch)], batch,
               problem.accurate_rule(batch.shape(), batch.degree()));
    const Pack<> flux = values.greatest(flux_jump_output);
    const Pack<> jump = values.greatest(jump_output);
    for (int side = 0; side < batch.side_count(); ++side)
      for (unsigned lane = 0; lane < batch.count(); ++lane) {
        const std::uint32_t cell = batch.sides[side][lane];
        flux_jumps[cell] = std::max(flux_jumps[cell], flux[lane] / face_stiffness[cell]);
        jumps[cell] = std::max(jumps[cell], jump[lane]);
      }
  }
  const auto maxima = [&](std::vector<double> &indicators) {
    return estimate_from_maxima(weighted_by_distance(std::move(indicators), problem), mesh);
  };
  return {largest_of(weighted_by_distance(std::move(changes), problem)), largest_of(variations),
          maxima(flux_jumps), maxima(cells), maxima(jumps)};
}

double Estimators::energy_of_unit_change(const DiscreteProblem &problem, const State &state) {
  const WeakForm &form = problem.weak_form();
  const double wave = 1 / form.extent();
  const FormulaTable<int> stiffness([&](int material) {
    return std::vector{diffusivity(form, material) * wave * wave +
                       lower_order_stiffness(form, material, wave)};
  });
  return std::sqrt(total(cell_integrals(problem, state, stiffness)));
}

Estimate Estimators::initial_error(const DiscreteProblem &problem, const State &state,
                                   bool energy_norm) const {
  const Space &space = problem.space();
  Evaluator values(problem, state);
  std::vector<double> cells(space.mesh().owned_count());
  for (const CellBatch &batch : space.cell_batches()) {
    // More points than the projection used, so that it cannot hide its error between them.
    values.run(initial_cells_[batch.material], batch,
               problem.accurate_rule(batch.shape(), batch.element->degree() + 1));
    store(cells, batch, energy_norm ? values.integral(0) : values.greatest(1));
  }
  return energy_norm ? estimate_from_squares(std::move(cells), space.mesh())
                     : estimate_from_maxima(std::move(cells), space.mesh());
}

} // namespace saltus
