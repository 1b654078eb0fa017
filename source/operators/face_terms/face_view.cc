#include "face_view.h"

#include <saltus/base/assertions.h>
#include <saltus/operators/assembly/dealii_assembly.h>

namespace saltus {

FaceView::FaceView(const DiscreteProblem &problem, const State &state, bool for_matrix,
                   std::optional<int> other_field)
    : MeshFaceView(problem), problem_(problem),
      traces_((for_matrix || problem.space().cached_view() || !problem.space().is_affine()) &&
                      assembly_objection(problem).empty()
                  ? InterfaceTraces::make(problem.space())
                  : nullptr),
      values_(problem, state), extra_values_(problem, state),
      formulas_([&problem, other_field](const WeakForm::FaceKind &kind) {
        const FaceIntegrand &f = problem.weak_form().face(kind);
        const Expression data = f.jump.substitute({{Variable::u, 0}, {slot::other_u, 0}});
        std::vector outputs{f.sigma, f.sigma.derivative(Variable::u), f.diffusivity,
                            f.diffusivity.derivative(Variable::u), data};
        for (const VectorExpression &conormal : f.conormals)
          outputs.insert(outputs.end(), conormal.begin(), conormal.end());
        for (const Expression &factor : {f.sigma, f.diffusivity})
          for (int i = 0; other_field && i < static_cast<int>(field_slope_count); ++i)
            outputs.push_back(factor.derivative(
                field_variable(*other_field, i / output::trace_size) + i % output::trace_size));
        return outputs;
      }),
      at_nodes_{problem.space().geometry(), problem.space().geometry()} {}

bool FaceView::lies_between_ranks() const {
  const Mesh &mesh = problem_.space().mesh();
  return !batch_->at_boundary() &&
         mesh.is_owned(batch_->sides[0][lane_]) != mesh.is_owned(batch_->sides[1][lane_]);
}

bool FaceView::is_translate(unsigned lane) const {
  constexpr double rounding = 1e-13;
  const int dimension = problem_.space().dimension();
  double difference = 0;
  double size = 0;
  for (int side = 0; side < batch_->side_count(); ++side)
    for (int i = 0; i < dimension * dimension; ++i) {
      const Pack<> &entry = values_.geometry(side).inverse(i / dimension, i % dimension, 0);
      difference += std::abs(entry[lane] - entry[lane_]);
      size += std::abs(entry[lane]);
    }
  return difference <= rounding * size;
}

void FaceView::select(const FaceBatch &batch, unsigned lane) {
  SALTUS_ASSERT_INDEX(lane, batch.count());
  // The values of the basis hold for a whole batch, and its derivatives for translates.
  const bool keeps_values = batch_ == &batch && !traces_;
  const bool is_like_last = keeps_values && batch.is_affine() && is_translate(lane);
  if (batch_ != &batch) {
    const QuadratureRule &rule = problem_.rule(batch);
    const Formulas &formulas = formulas_[DiscreteProblem::kind(batch)];
    for (const Variable variable :
         {Variable::t, Variable::step, Variable::u, Variable::ux, Variable::uy, Variable::uz,
          slot::other_u, slot::previous, slot::other_previous})
      depends_on_state_ = depends_on_state_ || formulas.uses(variable);
    depends_on_state_ = depends_on_state_ || has_fields(formulas.variables());
    values_.run(formulas, batch, rule);
    for (int side = 0; side < batch.side_count(); ++side) {
      face_tables_[side] = &tables(*batch.sides[side].element, rule, batch.placements[side]);
      at_nodes_[side].reinit(batch.sides[side], batch.sides[side].element->nodes());
    }
  }
  batch_ = &batch;
  lane_ = lane;
  MeshFaceView::select(batch.faces[lane]);
  const bool keeps_derivatives = is_like_last && !lies_between_ranks();
  if (traces_)
    traces_->select(batch.faces[lane], values_.geometry(), lane);
  solution_.clear();
  for (int side = 0; side < batch.side_count(); ++side) {
    derivatives_[side].resize(size());
    for (auto &orders : derivatives_[side])
      if (!keeps_derivatives)
        orders.resize(keeps_values ? std::min<std::size_t>(orders.size(), 1) : 0);
    const unsigned count = batch.sides[side].element->size();
    solution_.resize(solution_.size() + count, 0.0);
    if (values_.solution() != nullptr)
      std::copy_n(values_.solution()->cell(batch.sides[side][lane]), count,
                  solution_.end() - count);
  }
}

auto FaceView::tables(const Element &element, const QuadratureRule &rule,
                      std::optional<Placement> placement) const -> const Tables & {
  Tables &result = tables_[{&element, &rule, placement}];
  if (result.empty()) {
    const std::vector<Point> &points = Tabulation<double>::get(element, rule, placement).points();
    for (int direction = Element::no_derivative; direction < element.dimension(); ++direction)
      result.push_back(element.table(points, direction));
  }
  return result;
}

Point FaceView::point(unsigned q) const {
  Point x{};
  for (int d = 0; d < problem_.space().dimension(); ++d)
    x[d] = values_.geometry().x(d)[q][lane_];
  return x;
}

Point FaceView::normal_on(int side, unsigned q) const {
  if (side == 0 || !problem_.problem().has_turned_faces)
    return normal(q);
  Point n{};
  for (int d = 0; d < problem_.space().dimension(); ++d)
    n[d] = -values_.geometry(1).normal(d)[q][lane_];
  return n;
}

Point FaceView::normal(unsigned q) const {
  if (traces_)
    return traces_->normal(q);
  Point n{};
  for (int d = 0; d < problem_.space().dimension(); ++d)
    n[d] = values_.geometry().normal(d)[q][lane_];
  return n;
}

namespace {

/// Adds `factor` times the derivatives of the basis along `direction`, at one point, to `row`.
void add_derivatives(const std::vector<DenseMatrix> &tables, const Geometry &geometry,
                     unsigned lane, unsigned q, const Point &direction, double factor,
                     std::vector<double> &row) {
  const int dimension = static_cast<int>(tables.size()) - 1;
  for (int a = 0; a < dimension; ++a) {
    double along = 0;
    for (int d = 0; d < dimension; ++d)
      along += factor * geometry.inverse(a, d, q)[lane] * direction[d];
    if (along != 0)
      for (std::size_t i = 0; i < row.size(); ++i)
        row[i] += along * tables[a + 1](q, i);
  }
}

} // namespace

std::vector<double> FaceView::directional(int side, unsigned q, const Point &direction) const {
  if (traces_)
    return traces_->derivatives(side, q, direction, 1);
  std::vector<double> row(batch_->sides[side].element->size(), 0.0);
  add_derivatives(*face_tables_[side], values_.geometry(side), lane_, q, direction, 1, row);
  return row;
}

/// An order that deal.II does not give differentiates the interpolant of the first derivative:
/// exact on affine cells.
const std::vector<double> &FaceView::normal_derivative(int side, unsigned q, int order) const {
  const Element &element = *batch_->sides[side].element;
  std::vector<std::vector<double>> &rows = derivatives_[side][q];
  while (traces_ &&
         static_cast<int>(rows.size()) <= std::min(order, InterfaceTraces::highest_order))
    rows.push_back(traces_->derivatives(side, q, normal(q), static_cast<int>(rows.size())));
  if (rows.empty()) {
    const double *first = &face_tables_[side]->front().entries[std::size_t{q} * element.size()];
    rows.emplace_back(first, first + element.size());
  }
  if (rows.size() == 1 && order >= 1)
    rows.push_back(directional(side, q, normal_on(side, q)));
  while (static_cast<int>(rows.size()) <= order) {
    const Tables &at_nodes = tables(element, element.nodes(), {});
    const Point direction = normal_on(side, q);
    std::vector<double> next(element.size(), 0.0);
    for (unsigned node = 0; node < element.size(); ++node)
      add_derivatives(at_nodes, at_nodes_[side], lane_, node, direction, rows.back()[node], next);
    rows.push_back(std::move(next));
  }
  return rows[order];
}

/// `first` times the first side's normal derivative of the given order, plus `second` times the
/// second side's.
Trace FaceView::combine(unsigned q, int order, double first, double second, double data) const {
  if (q >= size() || order < 0)
    throw RunError(concat("The form asks for derivative ", order, " at point ", q,
                          " of a face with ", size(), " points."));
  std::vector<double> coefficients(solution_.size());
  auto next = coefficients.begin();
  for (int side = 0; side < batch_->side_count(); ++side) {
    const std::vector<double> &row = normal_derivative(side, q, order);
    next = std::transform(
        row.begin(), row.end(), next,
        [factor = side == 0 ? first : second](double entry) { return factor * entry; });
  }
  return {std::move(coefficients), data};
}

Trace FaceView::jump(unsigned q, int order) const {
  return combine(q, order, 1, -1, order == 0 && q < size() ? at(data_output, q) : 0);
}

Trace FaceView::average(unsigned q, int order) const {
  return combine(q, order, at_boundary() ? 1 : 0.5, 0.5, 0);
}

Trace FaceView::average_flux(unsigned q) const {
  std::vector<double> coefficients;
  for (int side = 0; side < batch_->side_count(); ++side) {
    const std::size_t first = conormal_output + 3 * side;
    const std::vector<double> row =
        directional(side, q, {at(first, q), at(first + 1, q), at(first + 2, q)});
    coefficients.insert(coefficients.end(), row.begin(), row.end());
  }
  return {std::move(coefficients), 0};
}

Trace FaceView::field_derivative(unsigned q, const Scale &scale) const {
  if (scale.first_field_slope == 0)
    return {};
  std::vector<double> coefficients;
  for (int side = 0; side < batch_->side_count(); ++side) {
    const std::size_t first = scale.first_field_slope + side * field_slope_count / 2;
    std::vector<double> row =
        directional(side, q, {at(first + 1, q), at(first + 2, q), at(first + 3, q)});
    const std::vector<double> &basis = normal_derivative(side, q, 0);
    for (std::size_t i = 0; i < row.size(); ++i)
      row[i] += at(first, q) * basis[i];
    coefficients.insert(coefficients.end(), row.begin(), row.end());
  }
  return {std::move(coefficients), 0};
}

std::vector<double> FaceView::values(const Expression &expression) const {
  std::vector<double> result(size(), expression.constant().value_or(0));
  if (expression.constant())
    return result;
  depends_on_history_ = depends_on_history_ || expression.depends_on(Variable::t) ||
                        expression.depends_on(Variable::u);
  const auto [entry, is_new] =
      extra_formulas_.try_emplace({expression.node().get(), at_boundary()});
  if (is_new)
    entry->second = {expression, Formulas({with_previous(expression, at_boundary())})};
  extra_values_.run(entry->second.second, *batch_, values_.geometry().rule());
  for (unsigned q = 0; q < size(); ++q)
    result[q] = extra_values_[0][q][lane_];
  return result;
}

} // namespace saltus
