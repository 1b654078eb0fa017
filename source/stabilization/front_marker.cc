#include <saltus/stabilization/front_marker.h>

#include "cells.h"
#include "law_metric.h"

#include <saltus/base/parallel.h>
#include <saltus/base/timer.h>
#include <saltus/operators/stabilization.h>

#include <numeric>

namespace saltus {
namespace {

/// A cell whose values span less than this share of the solution's holds only the solver's noise.
constexpr double negligible_span = 1e-12;
/// Values that differ by this share of their magnitude are equal but for rounding.
constexpr double rounding = 1e-13;
/// Where a form suppresses jumps, the change that a jump of the slope makes over half a cell
/// stands for one, and counts by this share against smoothness.
constexpr double share_of_kink = 0.1;

/// Whether the form ties cells together more tightly than stability needs. Collective.
bool suppresses_jumps(const DiscreteProblem &problem) {
  // A penalty counts as tight above this multiple of the stable one.
  constexpr double tight = 4;
  bool tighter =
      problem.is_continuous() || problem.method().form->has_face_terms || problem.method().penalty;
  for (std::uint32_t face = 0; face < problem.space().mesh().faces().size(); ++face)
    tighter = tighter ||
              problem.factors(face).scaled_penalty > tight * problem.factors(face).stable_penalty;
  return parallel::any(tighter);
}

/// The traces on both sides and, if asked, the jump of the normal derivative.
std::vector<Expression> trace_formulas(const DiscreteProblem &problem, bool with_kink,
                                       const WeakForm::FaceKind &kind) {
  if (kind.boundary >= 0)
    return {Variable::u, problem.problem().boundaries[kind.boundary].values[kind.material], 0};
  Expression kink;
  for (int d = 0;
       with_kink && !problem.weak_form().face(kind).two_sided && d < problem.space().dimension();
       ++d)
    kink = kink + (Expression(Variable::ux + d) - (slot::other_u + 1 + d)) * (Variable::nx + d);
  return {Variable::u, slot::other_u, abs(kink)};
}

} // namespace

FrontMarker::FrontMarker(const DiscreteProblem &problem)
    : problem_(problem),
      traces_([&problem, with_kink = suppresses_jumps(problem)](const WeakForm::FaceKind &kind) {
        return trace_formulas(problem, with_kink, kind);
      }) {
  const Problem &laws = problem.weak_form().own_laws();
  for (const Material &material : laws.materials)
    applies_ = metrics_.emplace_back(laws, material).applies() || applies_;
  if (!applies_)
    return;

  const Mesh &mesh = problem.space().mesh();
  const auto for_each_side = [&](const auto &visit) {
    for (std::uint32_t face = 0; face < mesh.faces().size(); ++face)
      for (int side = 0; side < mesh.faces()[face].sides(); ++side)
        if (const std::uint32_t cell = mesh.faces()[face].cells[side]; mesh.is_owned(cell))
          visit(cell, face);
  };
  // A counting sort. The counts stand two places on, so that the filling leaves the starts.
  face_starts_.assign(mesh.owned_count() + 2, 0);
  for_each_side([&](std::uint32_t cell, std::uint32_t) { ++face_starts_[cell + 2]; });
  std::partial_sum(face_starts_.begin(), face_starts_.end(), face_starts_.begin());
  faces_of_cells_.resize(face_starts_.back());
  for_each_side([&](std::uint32_t cell, std::uint32_t face) {
    faces_of_cells_[face_starts_[cell + 1]++] = face;
  });
}

FrontMarker::~FrontMarker() = default;

void FrontMarker::gather_face_data(const State &state) const {
  const Space &space = problem_.space();
  face_data_.assign(space.mesh().size(), {});
  widest_jumps_.assign(space.mesh().faces().size(), {0, 0});
  Evaluator values(problem_, state);
  for (const FaceBatch &batch : space.face_batches()) {
    if (!problem_.has_jump(batch))
      continue;
    values.run(traces_[DiscreteProblem::kind(batch)], batch, problem_.rule(batch));
    const std::array traces{values[0], values[1]};
    const Pack<> kinks = values.greatest(2);
    const Pack<> depths = is_zero(kinks) ? 0.0 : values.geometry().depth(0);
    for (unsigned lane = 0; lane < batch.count(); ++lane) {
      std::array<Interval, 2> ranges;
      double jump = -1;
      for (unsigned q = 0; q < values.size(); ++q) {
        const std::array here{traces[0][q][lane], traces[1][q][lane]};
        ranges[0].include(here[0]);
        ranges[1].include(here[1]);
        if (std::abs(here[0] - here[1]) > jump) {
          jump = std::abs(here[0] - here[1]);
          widest_jumps_[batch.faces[lane]] = here;
        }
      }
      if (const double kink = kinks[lane] * depths[lane]; kink > jump) {
        const double middle = ranges[0].middle();
        widest_jumps_[batch.faces[lane]] = {middle - kink / 2, middle + kink / 2};
        jump = share_of_kink * kink;
      }
      for (int side = 0; side < batch.side_count(); ++side) {
        FaceData &around = face_data_[batch.sides[side][lane]];
        around.traces.include(ranges[1 - side]);
        around.largest_jump = std::max(around.largest_jump, jump);
      }
    }
  }
}

bool FrontMarker::is_front(const State &state, const CellBatch &batch, std::uint32_t cell,
                           const Interval &range, const Point &centre) const {
  const QuadratureRule &rule = problem_.rule(batch);
  DenseMatrix &basis = basis_tables_[{batch.element, &rule}];
  if (basis.rows == 0)
    basis = batch.element->table(rule.points);

  // First u and then V at the nodes, the quadrature points, the ends of the range, and the pairs of
  // traces.
  const std::span<const double> nodes = nodal_values(problem_.space(), *state.u, cell);
  std::vector<double> samples(nodes.begin(), nodes.end());
  samples.resize(nodes.size() + rule.size(), 0.0);
  basis.multiply_add(nodes.data(), &samples[nodes.size()]);
  samples.insert(samples.end(), {range.low, range.high});
  const std::size_t first_trace = samples.size();
  for (std::uint32_t i = face_starts_[cell]; i < face_starts_[cell + 1]; ++i)
    if (const auto &pair = widest_jumps_[faces_of_cells_[i]]; pair[0] != pair[1])
      samples.insert(samples.end(), pair.begin(), pair.end());
  metrics_[batch.material].measure(
      {centre, state.t, inverse_size(problem_.space(), cell), state.rate}, samples);
  if (range_of(samples).width() <= front_span)
    return false;

  std::vector<double> interpolant(rule.size(), 0.0);
  basis.multiply_add(samples.data(), interpolant.data());
  double roughness = 0;
  for (unsigned q = 0; q < rule.size(); ++q)
    roughness = std::max(roughness, std::abs(interpolant[q] - samples[nodes.size() + q]));
  for (std::size_t i = first_trace; i < samples.size(); i += 2)
    roughness = std::max(roughness, std::abs(samples[i] - samples[i + 1]));
  return roughness > front_roughness;
}

std::vector<std::uint32_t> FrontMarker::find(const State &state, bool trusts_smooth) const {
  if (!applies_)
    return {};
  const Timed timed("stabilization");
  const Space &space = problem_.space();
  Interval solution = nodal_interval(*state.u);
  if (problem_.problem().has_dirichlet_boundary())
    solution.include(problem_.problem().boundary_values);
  if (!std::isfinite(solution.width()))
    return {};

  // If the whole solution is short in V even on a cell as large as the domain, no cell is a front.
  const LawMetric::CellContext coarsest{{}, state.t, 1 / space.extent(), state.rate};
  bool possible = false;
  for (const LawMetric &metric : metrics_) {
    metric.calibrate(coarsest, solution);
    possible = possible || metric.depends_on_position() || metric.may_span(coarsest, solution);
  }
  if (!possible)
    return {};

  gather_face_data(state);
  std::vector<std::uint32_t> found;
  Geometry geometry = space.geometry();
  for (const CellBatch &batch : space.cell_batches()) {
    const LawMetric &metric = metrics_[batch.material];
    std::optional<std::array<Point, lanes>> centres;
    for (unsigned lane = 0; metric.applies() && lane < batch.count; ++lane) {
      const std::uint32_t cell = batch[lane];
      Interval range = range_of(nodal_values(space, *state.u, cell));
      if ((trusts_smooth && face_data_[cell].largest_jump <= smooth_jump * range.width()) ||
          (state.stabilization != nullptr && state.stabilization->is_front(cell)))
        continue;
      range.include(face_data_[cell].traces);
      if (range.width() <= negligible_span * solution.width() + rounding * range.magnitude())
        continue;
      if (!centres)
        centres = centres_of(batch, geometry);
      const LawMetric::CellContext context{(*centres)[lane], state.t, inverse_size(space, cell),
                                           state.rate};
      if (metric.depends_on_position())
        metric.calibrate(context, solution);
      if (metric.may_span(context, range) && is_front(state, batch, cell, range, context.x))
        found.push_back(cell);
    }
  }
  return found;
}

} // namespace saltus
