#include <saltus/operators/assembly/dealii_assembly.h>

#include "../kernels/point_outputs.h"
#include "../weak_form/face_side.h"

#include <saltus/operators/dealii_form.h>
#include <saltus/operators/stabilization.h>
#include <saltus/view/view.h>

namespace saltus {
namespace {

/// The indices of the outputs for a PointData, and after two of those for a FacePoint.
enum Output : std::uint8_t {
  of_diffusion,
  of_velocity = of_diffusion + 9,
  of_capacity = of_velocity + 3,
  of_source,
  of_u,
  of_gradient,
  side_outputs = of_gradient + 3,
  of_share = 2 * side_outputs,
  of_penalty,
  of_boundary_value
};

/// Appends the formulas of a PointData, with the diffusion at the given u.
void append_side(const Material &material, const FaceSide &side, const Expression &law_argument,
                 std::vector<Expression> &outputs) {
  for (const VectorExpression &row : material.diffusion)
    for (const Expression &entry : row)
      outputs.push_back(side.at(entry, law_argument));
  for (const Expression &component : material.flux)
    outputs.push_back(side.at(component.derivative(Variable::u), side.value()));
  const VectorExpression &gradient = side.gradient();
  outputs.insert(outputs.end(), {side.at(material.capacity, side.value()),
                                 side.at(material.source, side.value())
                                     .substitute({{Variable::ux, gradient[0]},
                                                  {Variable::uy, gradient[1]},
                                                  {Variable::uz, gradient[2]}}),
                                 side.value(), gradient[0], gradient[1], gradient[2]});
}

std::vector<Expression> cell_formulas(const Problem &problem, int material) {
  const Material &own = problem.materials[material];
  std::vector<Expression> outputs;
  append_side(own, {own, problem.dimension, Variable::x, Variable::u}, Variable::u, outputs);
  return outputs;
}

std::vector<Expression> face_formulas(const WeakForm &form, const WeakForm::FaceKind &kind) {
  const Problem &problem = form.problem();
  const FaceIntegrand &face = form.face(kind);
  const Material &own = problem.materials[kind.material];
  const Material &other = problem.materials[kind.other];
  const Expression law_argument = kind.boundary >= 0
                                      ? problem.boundaries[kind.boundary].values[kind.material]
                                      : (Expression(Variable::u) + slot::other_u) / 2;
  std::vector<Expression> outputs;
  append_side(own, {own, problem.dimension, Variable::x, Variable::u}, law_argument, outputs);
  if (kind.boundary < 0)
    append_side(
        other,
        {other, problem.dimension, face.two_sided ? slot::other_x : Variable::x, slot::other_u},
        law_argument, outputs);
  outputs.resize(of_share);
  outputs.insert(outputs.end(), {face.share, face.penalty, kind.boundary >= 0 ? law_argument : 0});
  return outputs;
}

template <int dim>
PointData<dim> point_data(const PointOutputs<dim> &at, std::size_t first) {
  return {.diffusion = at.tensor(first + of_diffusion),
          .velocity = at.vector(first + of_velocity),
          .capacity = at.scalar(first + of_capacity),
          .source = at.scalar(first + of_source),
          .u = at.scalar(first + of_u),
          .gradient = at.vector(first + of_gradient)};
}

/// What a worker has made, and where it belongs.
struct Contribution {
  static constexpr std::uint32_t no_face = MeshFace::none;

  struct Dof {
    unsigned side, node;
  };

  LocalSystem local;
  std::vector<Dof> dofs;
  std::vector<std::uint32_t> cells;
  std::uint32_t face = no_face;
};

using Copier = std::function<void(const Contribution &)>;

/// Calls a DealIIForm's workers on all cells or faces, and hands each result to a copier.
template <int dim>
class WorkerLoop {
public:
  WorkerLoop(const DiscreteProblem &problem, const State &state, Copier copier)
      : problem_(problem), view_(View<dim>::of(problem.space())),
        form_(static_cast<const DealIIForm<dim> &>(*problem.method().form)),
        fronts_(has_fronts(state) ? state.stabilization : nullptr),
        flags_(form_.update_flags() | dealii::update_values | dealii::update_gradients |
               dealii::update_quadrature_points | dealii::update_JxW_values),
        coefficients_(problem, state), copier_(std::move(copier)) {}

  void run_on_cells() {
    const FormulaTable<int> formulas(
        [&](int material) { return cell_formulas(problem_.problem(), material); });
    CellPoints<dim> points;
    for (const CellBatch &batch : problem_.space().cell_batches()) {
      const QuadratureRule &rule = problem_.rule(batch);
      coefficients_.run(formulas[batch.material], batch, rule);
      points.resize(rule.size());
      for (unsigned lane = 0; lane < batch.count; ++lane) {
        if (fronts_ != nullptr && fronts_->front_cells[batch[lane]] != 0)
          continue;
        for (unsigned q = 0; q < rule.size(); ++q)
          points[q] = point_data<dim>({coefficients_, q, lane}, 0);
        start_on_cell(batch[lane], Contribution::no_face);
        form_.cell_worker(view_.on_cell(batch[lane], rule, flags_), points, contribution_.local);
        finish();
      }
    }
  }

  void run_on_faces(bool only_boundary) {
    const FormulaTable<WeakForm::FaceKind> formulas(
        [&](const WeakForm::FaceKind &kind) { return face_formulas(problem_.weak_form(), kind); });
    for (const FaceBatch &batch : problem_.space().face_batches()) {
      if (!problem_.has_jump(batch) || (only_boundary && !batch.at_boundary()))
        continue;
      coefficients_.run(formulas[DiscreteProblem::kind(batch)], batch, problem_.rule(batch));
      for (unsigned lane = 0; lane < batch.count(); ++lane)
        if (fronts_ == nullptr || !fronts_->touches_front(batch, lane))
          run_on_face(batch, lane);
    }
  }

private:
  void run_on_face(const FaceBatch &batch, unsigned lane) {
    const std::uint32_t face = batch.faces[lane];
    const dealii::FEInterfaceValues<dim> &values =
        view_.on_face(face, problem_.rule(batch), flags_ | dealii::update_normal_vectors);
    match_points(values.get_quadrature_points(), coefficients_.geometry(), lane, our_points_);
    face_points_.clear();
    for (const unsigned q : our_points_) {
      const PointOutputs<dim> at{coefficients_, q, lane};
      face_points_.push_back({.sides = {point_data(at, 0), point_data(at, side_outputs)},
                              .shares = {at.scalar(of_share), 1 - at.scalar(of_share)},
                              .penalty = at.scalar(of_penalty),
                              .boundary_value = at.scalar(of_boundary_value)});
    }
    face_points_.cell_values = [&, lane](unsigned side) -> const dealii::FEValues<dim> & {
      if (static_cast<int>(side) >= batch.side_count())
        throw RunError(concat("The form asks for the cell on side ", side, " of a face with ",
                              batch.side_count(), "."));
      return view_.on_cell(batch.sides[side][lane], problem_.rule(batch.sides[side]), flags_,
                           static_cast<int>(side));
    };
    if (batch.at_boundary()) {
      start_on_cell(batch.sides[0][lane], face);
      form_.boundary_worker(
          dynamic_cast<const dealii::FEFaceValues<dim> &>(values.get_fe_face_values(0)),
          face_points_, contribution_.local);
    } else {
      start_on_interface(values, {batch.sides[0][lane], batch.sides[1][lane]}, face);
      form_.face_worker(values, face_points_, contribution_.local);
    }
    finish();
  }

  void start_on_cell(std::uint32_t cell, std::uint32_t face) {
    contribution_.cells = {cell};
    contribution_.dofs.clear();
    for (const unsigned node : view_.nodes(cell))
      contribution_.dofs.push_back({0, node});
    start(face);
  }

  /// A cell that is its own periodic neighbour has its dofs only once.
  void start_on_interface(const dealii::FEInterfaceValues<dim> &values,
                          const std::array<std::uint32_t, 2> &cells, std::uint32_t face) {
    contribution_.cells.assign(cells.begin(), cells.end());
    contribution_.dofs.clear();
    const std::array nodes{&view_.nodes(cells[0]), &view_.nodes(cells[1])};
    for (const unsigned i : values.dof_indices()) {
      const std::array<unsigned, 2> in_cells = values.interface_dof_to_dof_indices(i);
      const unsigned side = in_cells[0] == dealii::numbers::invalid_unsigned_int ? 1 : 0;
      contribution_.dofs.push_back({side, (*nodes[side])[in_cells[side]]});
    }
    start(face);
  }

  void start(std::uint32_t face) {
    contribution_.face = face;
    contribution_.local.matrix.reinit(contribution_.dofs.size(), contribution_.dofs.size());
    contribution_.local.rhs.reinit(contribution_.dofs.size());
  }

  void finish() const {
    const std::size_t size = contribution_.dofs.size();
    if (contribution_.local.matrix.m() != size || contribution_.local.matrix.n() != size ||
        contribution_.local.rhs.size() != size)
      throw RunError("A worker of the form has resized its matrix or rhs. Only add to them.");
    copier_(contribution_);
  }

  const DiscreteProblem &problem_;
  const View<dim> &view_;
  const DealIIForm<dim> &form_;
  /// Null if there are no front cells.
  const Stabilization *fronts_;
  dealii::UpdateFlags flags_;
  Evaluator coefficients_;
  Copier copier_;
  Contribution contribution_;
  FacePoints<dim> face_points_;
  std::vector<unsigned> our_points_;
};

void run_workers(const DiscreteProblem &problem, const State &state, bool only_boundary,
                 const Copier &copier) {
  with_dimension(problem.space().dimension(), [&](auto dim) {
    WorkerLoop<dim()> loop(problem, state, copier);
    if (!only_boundary)
      loop.run_on_cells();
    loop.run_on_faces(only_boundary);
  });
}

} // namespace

void add_worker_residuals(const DiscreteProblem &problem, const State &state, Vector &residual,
                          std::vector<double> *flows, bool only_boundary) {
  const Space &space = problem.space();
  std::optional<VectorReader<double>> solution;
  if (state.u != nullptr)
    solution.emplace(space.unknowns(), state.u->data());
  std::vector<double> u;
  run_workers(problem, state, only_boundary, [&](const Contribution &contribution) {
    u.clear();
    for (const auto &[side, node] : contribution.dofs)
      u.push_back(solution ? solution->cell(contribution.cells[side])[node] : 0);
    for (unsigned i = 0; i < u.size(); ++i) {
      double sum = -contribution.local.rhs[i];
      for (unsigned j = 0; j < u.size(); ++j)
        sum += contribution.local.matrix(i, j) * u[j];
      const auto [side, node] = contribution.dofs[i];
      if (space.mesh().is_owned(contribution.cells[side]))
        residual[space.unknowns().index(contribution.cells[side], node)] += sum;
      if (flows != nullptr && contribution.face != Contribution::no_face && side == 0)
        (*flows)[contribution.face] += sum;
    }
  });
}

void add_worker_matrices(const DiscreteProblem &problem, const State &state,
                         MatrixBuilder &matrix) {
  std::vector<double> ordered;
  run_workers(problem, state, false, [&](const Contribution &contribution) {
    const std::size_t size = problem.space().element(contribution.cells[0]).size();
    const std::size_t stride = size * contribution.cells.size();
    const auto index_of = [&](unsigned i) {
      return size * contribution.dofs[i].side + contribution.dofs[i].node;
    };
    ordered.assign(stride * stride, 0.0);
    for (unsigned i = 0; i < contribution.dofs.size(); ++i)
      for (unsigned j = 0; j < contribution.dofs.size(); ++j)
        ordered[index_of(i) * stride + index_of(j)] = contribution.local.matrix(i, j);
    for (std::size_t row = 0; row < contribution.cells.size(); ++row)
      for (std::size_t column = 0; column < contribution.cells.size(); ++column)
        matrix.add(contribution.cells[row], contribution.cells[column],
                   &ordered[size * (row * stride + column)], stride, 1);
  });
}

} // namespace saltus
