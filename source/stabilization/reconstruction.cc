#include <saltus/stabilization/reconstruction.h>

#include "cells.h"

#include <saltus/operators/kernels/evaluator.h>
#include <saltus/operators/stabilization.h>

#include <algorithm>

namespace saltus {
namespace {

/// What the faces of a front cell tell of its slope.
struct GreenGaussSums {
  /// The sum over the faces of the integral of  (u on the face - u in the cell) n.
  Point gradient_integral{};
  /// The range of u in the cell and across its faces.
  Interval values;
  /// The centre of each face, and the mean by which the value there exceeds the cell's.
  std::vector<std::pair<Point, double>> faces;
};

/// The value on the face, by linear interpolation; then the values on both sides.
std::vector<Expression> face_formulas(const Problem &problem, const WeakForm::FaceKind &kind) {
  const Expression u = Variable::u;
  if (kind.boundary >= 0) {
    const Expression &g = problem.boundaries[kind.boundary].values[kind.material];
    return {g, u, g};
  }
  const Expression depth = slot::front_depth;
  return {u + (slot::other_u - u) * depth / (depth + (slot::front_depth + 1)), u, slot::other_u};
}

/// Adds one lane of a batch of faces, with the outputs of face_formulas(), to the cell on `side`.
void add_face(const Evaluator &values, int side, unsigned lane, int dimension,
              GreenGaussSums &slope) {
  double area = 0;
  for (unsigned q = 0; q < values.size(); ++q)
    area += values.geometry().weight(q)[lane];
  auto &[centre, mean_rise] = slope.faces.emplace_back();
  for (unsigned q = 0; q < values.size(); ++q) {
    const double weight = values.geometry().weight(q)[lane];
    const double rise = values[0][q][lane] - values[1 + side][q][lane];
    mean_rise += rise * weight / area;
    for (int d = 0; d < dimension; ++d) {
      slope.gradient_integral[d] += rise * values.geometry(side).normal(d)[q][lane] * weight;
      centre[d] += values.geometry(side).x(d)[q][lane] * weight / area;
    }
    slope.values.include(values[1][q][lane]);
    slope.values.include(values[2][q][lane]);
  }
}

/// The share of its slope with which a cell stays within the values on its faces. `origin` is where
/// the linear function has the value `offset`.
double limiter_at_faces(const GreenGaussSums &slope, double volume, const Point &origin,
                        double offset) {
  Interval allowed{0, 0};
  for (const auto &face : slope.faces)
    allowed.include(face.second);
  double limiter = 1;
  for (const auto &face : slope.faces) {
    double rise = offset;
    for (int d = 0; d < 3; ++d)
      rise += slope.gradient_integral[d] / volume * (face.first[d] - origin[d]);
    if (rise != 0)
      limiter = std::min(limiter, (rise > 0 ? allowed.high : allowed.low) / rise);
  }
  return limiter;
}

/// For each owned and ghost cell; empty for all but front cells.
std::vector<GreenGaussSums> find_slopes(const DiscreteProblem &problem, const State &state) {
  const FormulaTable<WeakForm::FaceKind> formulas(
      [&](const WeakForm::FaceKind &kind) { return face_formulas(problem.problem(), kind); });
  std::vector<GreenGaussSums> slopes(problem.space().mesh().size());
  Evaluator values(problem, state);
  for (const FaceBatch &batch : problem.space().face_batches()) {
    if (!values.kind(batch).front)
      continue;
    values.run(formulas[DiscreteProblem::kind(batch)], batch, problem.rule(batch));
    for (int side = 0; side < batch.side_count(); ++side)
      for (unsigned lane = 0; lane < batch.count(); ++lane) {
        const std::uint32_t cell = batch.sides[side][lane];
        if (state.stabilization->is_front(cell))
          add_face(values, side, lane, problem.space().dimension(), slopes[cell]);
      }
  }
  return slopes;
}

} // namespace

Vector with_front_slopes(const DiscreteProblem &problem, const State &state) {
  Vector u = *state.u;
  if (!has_fronts(state))
    return u;
  const Space &space = problem.space();
  const Interval &bounds = problem.problem().bounds;
  const std::vector<GreenGaussSums> slopes = find_slopes(problem, state);
  Geometry geometry = space.geometry();
  Packs<> rises, at_points;
  for (const CellBatch &batch : space.cell_batches()) {
    const auto is_front = [&](std::uint32_t cell) { return state.stabilization->is_front(cell); };
    if (std::none_of(batch.cells.begin(), batch.cells.end(), is_front))
      continue;
    // The unlimited linear function at the nodes, counted from the first node.
    geometry.reinit(batch, batch.element->nodes());
    rises.assign(geometry.size(), Pack<>(0.0));
    std::array<Pack<>, 3> origin{0.0, 0.0, 0.0};
    for (int d = 0; d < space.dimension(); ++d) {
      origin[d] = geometry.x(d)[0];
      Pack<> slope;
      for (unsigned lane = 0; lane < lanes; ++lane)
        slope[lane] = slopes[batch[lane]].gradient_integral[d] / space.volumes()[batch[lane]];
      for (unsigned node = 0; node < geometry.size(); ++node)
        rises[node] += slope * (geometry.x(d)[node] - geometry.x(d)[0]);
    }

    // Its mean is taken off below, so that the cell keeps its own.
    geometry.reinit(batch, problem.accurate_rule(batch));
    at_points.resize(geometry.tabulation().field_size());
    geometry.tabulation().evaluate(rises.data(), at_points.data(), false);
    Pack<> integral = 0.0;
    Pack<> volume = 0.0;
    for (unsigned q = 0; q < geometry.size(); ++q) {
      integral += at_points[q] * geometry.weight(q);
      volume += geometry.weight(q);
    }

    // Barth and Jespersen's limiter, at the centres of the faces and at the nodes.
    for (unsigned lane = 0; lane < batch.count; ++lane) {
      if (!is_front(batch[lane]) || slopes[batch[lane]].values.is_empty())
        continue;
      const std::span<double> nodes = nodal_values(space, u, batch[lane]);
      const Interval allowed{std::max(slopes[batch[lane]].values.low, bounds.low),
                             std::min(slopes[batch[lane]].values.high, bounds.high)};
      const double mean = integral[lane] / volume[lane];
      double limiter = limiter_at_faces(slopes[batch[lane]], volume[lane],
                                        {origin[0][lane], origin[1][lane], origin[2][lane]}, -mean);
      for (std::size_t i = 0; i < nodes.size(); ++i)
        if (const double rise = rises[i][lane] - mean; rise != 0)
          limiter = std::min(limiter, ((rise > 0 ? allowed.high : allowed.low) - nodes[i]) / rise);
      for (std::size_t i = 0; i < nodes.size() && limiter > 0; ++i)
        nodes[i] =
            std::clamp(nodes[i] + limiter * (rises[i][lane] - mean), bounds.low, bounds.high);
    }
  }
  return u;
}

} // namespace saltus
