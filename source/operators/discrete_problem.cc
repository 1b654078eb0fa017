#include <saltus/base/assertions.h>
#include <saltus/base/parallel.h>
#include <saltus/base/text.h>
#include <saltus/expression/table.h>
#include <saltus/operators/discrete_problem.h>

#include <cmath>

namespace saltus {
namespace {

/// Over-penalizing further changes no digit that counts, and drowns the other terms in rounding.
constexpr double largest_automatic_excess = 1e9;

/// The constant of the trace inequality: the square of a polynomial integrates over a face to at
/// most this times area / volume times its integral over the cell.
double trace_constant(const Element &element) {
  const double p = element.degree();
  const double d = element.dimension();
  return is_simplex(element.shape()) ? (p + 1) * (p + d) / d : (p + 1) * (p + 1);
}

} // namespace

DiscreteProblem::DiscreteProblem(std::shared_ptr<const WeakForm> form,
                                 std::shared_ptr<const Space> space, std::vector<double> ramps,
                                 std::shared_ptr<FieldValues> field_values)
    : form_(std::move(form)), space_(std::move(space)), ramps_(std::move(ramps)),
      field_values_(std::move(field_values)) {
  SALTUS_ASSERT(ramps_.empty() || ramps_.size() == space_->mesh().faces().size());
  if (method().form->is_continuous())
    number_continuously();
  weigh_faces();
  if (!problem().point_sources.empty())
    locate_point_sources();
}

void DiscreteProblem::locate_point_sources() {
  std::vector<Point> positions;
  for (const PointSource &source : problem().point_sources)
    positions.push_back(source.position);
  point_sources_.emplace(*space_, positions);
  for (std::size_t p = 0; p < positions.size(); ++p) {
    const std::string where = concat(problem().point_sources[p].position_place, ": ",
                                     format_point(positions[p], space_->dimension()));
    if (point_sources_->outside() == positions[p])
      throw InputError(where + " lies outside the domain. Move it.");
    if (parallel::any(std::ranges::any_of(point_sources_->cells_at(p), [&](std::uint32_t cell) {
          return is_fixed(space_->mesh().material(cell));
        })))
      throw InputError(where + " lies where the value is fixed, and would do nothing. Move it.");
  }
}

std::vector<double> point_source_rates(const Problem &problem, const State &state) {
  std::vector<double> rates;
  for (const PointSource &source : problem.point_sources) {
    rates.push_back(
        *source.rate.substitute({{Variable::t, state.t}, {Variable::step, state.step}}).constant());
    if (!std::isfinite(rates.back()))
      throw InputError(concat(source.rate_place, ": is not finite at t = ", state.t, ".",
                              table_limits(source.rate)));
  }
  return rates;
}

DiscreteProblem DiscreteProblem::variant(Problem problem, Method method) const {
  return {form_->variant(std::move(problem), std::move(method)), space_, ramps_, field_values_};
}

Interval DiscreteProblem::range_of_field(int field) const {
  const Interval range = nodal_interval(field_values_->function(field));
  return range.is_empty() ? Interval{0, 0} : range;
}

void DiscreteProblem::number_continuously() {
  const std::vector<bool> dirichlet = problem().dirichlet_boundaries();
  continuous_ = std::make_shared<Unknowns>(
      Unknowns::continuous(space_->mesh(), space_->max_degree(), dirichlet));
  node_boundaries_.assign(continuous_->size() + continuous_->ghost_count(), -1);
  for (std::size_t b = 0; b < dirichlet.size(); ++b) {
    if (!dirichlet[b])
      continue;
    std::vector<bool> this_one(dirichlet.size());
    this_one[b] = true;
    const std::vector<bool> on_it = continuous_->on_boundaries(this_one);
    for (std::size_t i = 0; i < on_it.size(); ++i)
      if (on_it[i])
        node_boundaries_[i] = static_cast<int>(b);
  }
}

int DiscreteProblem::face_degree(std::uint32_t face) const {
  const MeshFace &f = space_->mesh().faces()[face];
  return std::max(space_->element(f.cells[0]).degree(),
                  space_->element(f.cells[f.sides() - 1]).degree());
}

double DiscreteProblem::unit_penalty(std::uint32_t face, double power) const {
  const Method &m = method();
  if (m.penalty_power)
    power = m.penalty_power(power);
  const double length = space_->face_lengths()[face];
  const double factor = m.penalty_factor * ramp(face);
  if (m.penalty)
    return factor / (power == 1 ? length : std::pow(length, power));
  const double excess = power == 1 ? 1
                                   : std::min(std::pow(form_->extent() / length, power - 1),
                                              largest_automatic_excess);
  return factor * factors_[face].stable_penalty * excess;
}

void DiscreteProblem::weigh_faces() {
  const auto faces = space_->mesh().faces();
  const FormBase &form = *method().form;
  factors_.resize(faces.size());
  MeshFaceView<Face> view(*this);
  bool well_formed = true;
  for (std::uint32_t f = 0; f < faces.size(); ++f) {
    FaceFactors &factors = factors_[f];
    for (int side = 0; side < faces[f].sides(); ++side) {
      const std::uint32_t cell = faces[f].cells[side];
      factors.stable_penalty =
          std::max(factors.stable_penalty,
                   trace_constant(space_->element(cell)) * space_->surface_ratios()[cell]);
    }
    if (faces[f].at_boundary()
            ? problem().boundaries[faces[f].boundary].type != BoundaryType::dirichlet
            : faces[f].interface != no_interface && has_resistance(faces[f].interface))
      continue;
    // The form sees a number for sigma, which varies with position, time and solution. Its penalty
    // must be linear in that: two samples give the line, and a third checks it.
    const auto with_sigma = [&](double sigma) {
      view.select(f, sigma);
      return form.weights(view);
    };
    const FaceWeights weights = with_sigma(1);
    factors.consistency = weights.consistency;
    factors.symmetry = weights.symmetry;
    factors.fixed_penalty = with_sigma(0).penalty;
    factors.scaled_penalty = weights.penalty - factors.fixed_penalty;
    constexpr double far_sigma = 1e6, rounding = 1e-8;
    const double predicted = far_sigma * factors.scaled_penalty + factors.fixed_penalty;
    well_formed =
        well_formed &&
        std::abs(with_sigma(far_sigma).penalty - predicted) <= rounding * std::abs(predicted) &&
        std::isfinite(weights.consistency + weights.symmetry);
    symmetric_ = symmetric_ && weights.consistency == weights.symmetry;
    needs_penalty_ = needs_penalty_ || weights.consistency + weights.symmetry != 0;
  }
  if (parallel::any(!well_formed))
    throw InputError("The form's weights must be finite, and its penalty a multiple of "
                     "face.penalty() plus a number. "
                     "Mend its weights(), or its parameters.");
  symmetric_ = form_->traits().symmetric && (is_continuous() || !parallel::any(!symmetric_));
  needs_penalty_ = !is_continuous() && parallel::any(needs_penalty_);
}

int DiscreteProblem::quadrature_degree(int element_degree, bool curved) const {
  return method().quadrature_degree.value_or(2 * element_degree +
                                             std::max(curved ? 1 : 0, space_->radial_power()));
}

const QuadratureRule &DiscreteProblem::rule(const CellBatch &batch, CellPart part) const {
  if (part == CellPart::lumped)
    return QuadratureRule::nodes(batch.shape(), 1);
  return QuadratureRule::gauss(batch.shape(),
                               quadrature_degree(batch.element->degree(), batch.map != nullptr));
}

const QuadratureRule &DiscreteProblem::rule(const FaceBatch &batch) const {
  return QuadratureRule::gauss(batch.shape(),
                               quadrature_degree(batch.degree(), !batch.is_affine()));
}

const QuadratureRule &DiscreteProblem::accurate_rule(Shape shape, int element_degree) const {
  return QuadratureRule::gauss(
      shape, std::max(method().quadrature_degree.value_or(0), 2 * element_degree + 3));
}

void DiscreteProblem::reduce(Vector &residual) const {
  SALTUS_ASSERT_SIZE(residual.size(), space_->size());
  if (!is_continuous())
    return;
  Vector reduced;
  reduced.reinit(continuous_->size(), true);
  sum_shared(*continuous_, residual.data(), reduced.data());
  residual.swap(reduced);
}

void DiscreteProblem::add_correction(Vector &u, double factor, const Vector &correction) const {
  SALTUS_ASSERT_SIZE(correction.size(), unknowns().size());
  if (!is_continuous())
    return u.add(factor, correction);
  Vector scaled;
  scaled.equ(factor, correction);
  add_expanded(*continuous_, scaled.data(), u.data());
}

void DiscreteProblem::impose_constraints(Vector &u, const State &state, bool derivatives) const {
  if (!is_continuous())
    return;
  std::map<std::pair<int, int>, Program> programs;
  Point position{};
  Arguments arguments;
  arguments.set_uniform(Variable::t, state.t);
  arguments.set_uniform(Variable::step, state.step);
  for (int d = 0; d < 3; ++d)
    arguments.set(Variable::x + d, &position[d]);
  for (std::uint32_t cell = 0; cell < space_->mesh().owned_count(); ++cell) {
    const QuadratureRule &nodes = space_->element(cell).nodes();
    for (unsigned node = 0; node < nodes.size(); ++node) {
      const std::size_t index = continuous_->index(cell, node);
      if (continuous_->is_hanging(index) || node_boundaries_[index] < 0)
        continue;
      const int boundary = node_boundaries_[index];
      const int material = space_->mesh().material(cell);
      const auto [program, is_new] = programs.try_emplace({boundary, material});
      if (const Expression &g = problem().boundaries[boundary].values[material]; is_new)
        program->second = Program({derivatives ? g.derivative(Variable::t) : g});
      position = space_->mapping().positions(cell, {&nodes.points[node], 1})[0];
      program->second.run(arguments, 1);
      u[space_->unknowns().index(cell, node)] = *program->second[0];
    }
  }
  make_continuous(*continuous_, u);
}

} // namespace saltus
