#include <saltus/analysis/norms.h>
#include <saltus/base/parallel.h>
#include <saltus/operators/kernels/evaluator.h>

#include <limits>

namespace saltus {
namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();

double lane_max(const Pack<> &pack) {
  double most = -infinity;
  for (unsigned lane = 0; lane < lanes; ++lane)
    most = std::max(most, pack[lane]);
  return most;
}

} // namespace

ErrorMeter::ErrorMeter(const WeakForm &form, const Expression &function, bool against_data)
    : magnitude_({abs(Variable::u - function)}), on_cells_([&form, function](int material) {
        const Expression error = Variable::u - function;
        VectorExpression slope = components(Variable::ux, form.problem().dimension);
        for (int d = 0; d < 3; ++d)
          slope[d] = slope[d] - gradient(function)[d];
        const TensorExpression &diffusion = form.problem().materials[material].diffusion;
        return std::vector{error * error, dot(slope, slope), abs(dot(slope, diffusion * slope)),
                           abs(error)};
      }),
      on_faces_([&form, against_data](const WeakForm::FaceKind &kind) {
        const FaceIntegrand &face = form.face(kind);
        const Expression jump = against_data || kind.boundary < 0 ? face.jump : Variable::u;
        return std::vector{abs(face.diffusivity) * jump * jump};
      }) {}

ErrorNorms ErrorMeter::norms(const DiscreteProblem &problem, const State &state) const {
  const Space &space = problem.space();
  Evaluator values(problem, state);
  // The squares of the L2 norm, the H1 seminorm and the energy norm.
  std::array<double, 3> squares{};
  double most = 0;
  for (const CellBatch &batch : space.cell_batches()) {
    values.run(on_cells_[batch.material], batch, problem.accurate_rule(batch));
    for (std::size_t i = 0; i < squares.size(); ++i)
      squares[i] += lane_sum(values.integral(i), batch.count);
    most = std::max(most, lane_max(values.greatest(3)));
  }
  for (const FaceBatch &batch : space.face_batches()) {
    if (problem.is_continuous() || !problem.has_jump(batch))
      continue;
    values.run(on_faces_[DiscreteProblem::kind(batch)], batch, problem.rule(batch));
    const Pack<> terms = values.integral(0) * std::pow(batch.degree(), 2) /
                         gather_lanes(space.face_lengths(), batch.faces);
    // A face between two ranks counts on that of its first cell.
    for (unsigned lane = 0; lane < batch.count(); ++lane)
      squares[2] += space.mesh().is_owned(batch.sides[0][lane]) ? terms[lane] : 0;
  }
  parallel::sum(squares);
  return {std::sqrt(squares[0]), std::sqrt(squares[1]), std::sqrt(squares[2]),
          std::max(parallel::max(most), max_at(problem, state, true))};
}

double ErrorMeter::max_at(const DiscreteProblem &problem, const State &state, bool nodes) const {
  Evaluator values(problem, state);
  double most = 0;
  for (const CellBatch &batch : problem.space().cell_batches()) {
    values.run(magnitude_, batch, nodes ? batch.element->nodes() : problem.accurate_rule(batch));
    // A function may have no finite value at a corner.
    if (const double here = lane_max(values.greatest(0)); here < infinity || !nodes)
      most = std::max(most, here);
  }
  return parallel::max(most);
}

double ErrorMeter::max(const DiscreteProblem &problem, const State &state) const {
  const double at_nodes = max_at(problem, state, true);
  return std::max(at_nodes, max_at(problem, state, false));
}

ObstacleMeter::ObstacleMeter(const WeakForm &form)
    : formulas_([&form](int m) {
        const Problem &problem = form.problem();
        const Material &material = problem.materials[m];
        const Expression psi = problem.obstacle.value_or(0);
        const Expression force =
            at_solution(material.source, psi) - problem.left_side(material, psi);
        // Between the points of a cell the obstacle can rise by about this much: its second
        // derivatives times h^2, over this divisor.
        constexpr double divisor = 16;
        Expression bulge;
        for (int d = 0; d < 3; ++d)
          bulge = bulge + abs(gradient(psi)[d].derivative(Variable::x + d)) * Variable::h *
                              Variable::h / divisor;
        const Expression bound = form.cell(m).epsilon * abs(force);
        return std::vector{psi - Variable::u, choose(less(psi, Variable::u), 0, bound),
                           choose(less(psi + bulge, Variable::u), 0, bound)};
      }),
      gap_({form.problem().obstacle.value_or(0) - Variable::u}) {}

ObstacleDefect ObstacleMeter::measure(const DiscreteProblem &problem, const State &state) const {
  ObstacleDefect defect{-infinity, 0, 0, std::vector(problem.space().mesh().owned_count(), 0.0)};
  Evaluator values(problem, state);
  for (const CellBatch &batch : problem.space().cell_batches()) {
    values.run(formulas_[batch.material], batch, problem.rule(batch));
    const Pack<> bounds = max(values.greatest(2), Pack<>(0.0));
    for (unsigned lane = 0; lane < batch.count; ++lane)
      defect.cell_bounds[batch[lane]] = bounds[lane];
    defect.penalty_bound = std::max(defect.penalty_bound, lane_max(values.greatest(1)));
    defect.possible_bound = std::max(defect.possible_bound, lane_max(bounds));
    defect.violation = std::max(defect.violation, lane_max(values.greatest(0)));
    values.run(gap_, batch, batch.element->nodes());
    defect.violation = std::max(defect.violation, lane_max(values.greatest(0)));
  }
  defect.violation = parallel::max(defect.violation);
  defect.penalty_bound = parallel::max(defect.penalty_bound);
  defect.possible_bound = parallel::max(defect.possible_bound);
  return defect;
}

} // namespace saltus
