#include <saltus/operators/kernels/evaluator.h>

#include <saltus/base/assertions.h>
#include <saltus/operators/stabilization.h>

namespace saltus {
namespace {

std::optional<VectorReader<double>> reader(const Space &space, const Vector *vector) {
  if (vector == nullptr)
    return {};
  SALTUS_ASSERT(vector->size() >= space.size());
  return VectorReader<double>(space.unknowns(), vector->data());
}

} // namespace

Pack<> face_factor(const DiscreteProblem &problem, const FaceBatch &batch,
                   double FaceFactors::*member) {
  Pack<> pack;
  for (unsigned lane = 0; lane < lanes; ++lane)
    pack[lane] = problem.factors(batch.faces[lane]).*member;
  return pack;
}

Evaluator::Evaluator(const DiscreteProblem &problem, const State &state)
    : problem_(problem), stabilization_(state.stabilization), u_(reader(problem.space(), state.u)),
      offset_(reader(problem.space(), state.offset)),
      previous_(reader(problem.space(), state.previous)),
      sides_{Side{problem.space().geometry(), {}, {}}, Side{problem.space().geometry(), {}, {}}} {
  arguments_.set_uniform(Variable::t, state.t);
  arguments_.set_uniform(Variable::rate, state.rate);
  arguments_.set_uniform(Variable::step, state.step);
  arguments_.set_uniform(Variable::relaxation, state.relaxation);
}

void Evaluator::bind(const std::optional<VectorReader<double>> &function, const Formulas &formulas,
                     Variable first, int components, const Geometry &geometry, Packs<> &storage) {
  bool gradients = false;
  for (int component = 1; component < components; ++component)
    gradients = gradients || formulas.uses(first + component);
  if (!gradients && !formulas.uses(first))
    return;
  if (function)
    geometry.evaluate(*function, storage, gradients);
  else
    storage.assign(geometry.size(), Pack<>(0.0));
  for (int component = 0; component < components; ++component)
    arguments_.set(first + component,
                   numbers(&storage[function ? geometry.size() * component : 0]));
}

void Evaluator::bind(Variable variable, const Pack<> &value) {
  Packs<> &storage = constants_[static_cast<unsigned>(variable)];
  storage.assign(size(), value);
  arguments_.set(variable, numbers(storage.data()));
}

Pack<> Evaluator::integral(std::size_t output) const {
  const Pack<> *values = (*this)[output];
  const Pack<> *weights = &geometry().weight(0);
  Pack<> sum = 0.0;
  for (unsigned q = 0, count = size(); q < count; ++q)
    sum += values[q] * weights[q];
  return sum;
}

Pack<> Evaluator::greatest(std::size_t output) const {
  const Pack<> *values = (*this)[output];
  Pack<> most = -std::numeric_limits<double>::infinity();
  for (unsigned q = 0, count = size(); q < count; ++q)
    most = max(most, values[q]);
  return most;
}

WeakForm::FaceKind Evaluator::kind(const FaceBatch &batch) const {
  WeakForm::FaceKind result = DiscreteProblem::kind(batch);
  if (stabilization_ != nullptr && stabilization_->front_count > 0 && problem_.has_jump(batch))
    for (unsigned lane = 0; lane < batch.count(); ++lane)
      result.front = result.front || stabilization_->touches_front(batch, lane);
  return result;
}

void Evaluator::bind_stabilization(const Formulas &formulas, const FaceBatch &batch, int side) {
  if (formulas.uses(slot::trace_factor + side)) {
    Pack<> factors = 1.0;
    if (stabilization_ != nullptr && !stabilization_->trace_factors.empty())
      for (unsigned lane = 0; lane < lanes; ++lane)
        factors[lane] = stabilization_->trace_factors[batch.faces[lane]][side];
    bind(slot::trace_factor + side, factors);
  }
  if (const Variable depth = slot::front_depth + side; formulas.uses(depth)) {
    SALTUS_ASSERT(stabilization_ != nullptr);
    bind(depth, gather_lanes(stabilization_->front_cells, batch.sides[side].cells));
    for (unsigned q = 0; q < size(); ++q)
      constants_[static_cast<unsigned>(depth)][q] *= geometry(side).depth(q);
  }
}

void Evaluator::bind_fields(const Formulas &formulas, int side) {
  if (problem_.field_values() == nullptr)
    return;
  std::vector<Packs<>> &storage = sides_[side].fields;
  storage.resize(problem_.problem().fields.size());
  for (int field = 0; field < std::ssize(storage); ++field)
    bind(problem_.field_values()->reader(field), formulas, field_variable(field, side),
         problem_.space().dimension() + 1, geometry(side), storage[field]);
}

void Evaluator::execute(const Formulas &formulas) {
  program_ = &formulas.program();
  program_->run(arguments_, std::size_t{size()} * lanes);
}

void Evaluator::run(const Formulas &formulas, const CellBatch &batch, const QuadratureRule &rule) {
  const Space &space = problem_.space();
  Side &side = sides_[0];
  side.geometry.reinit(batch, rule);
  side.geometry.bind(arguments_);
  bind(u_, formulas, Variable::u, space.dimension() + 1, side.geometry, side.u);
  bind_fields(formulas, 0);
  bind(offset_, formulas, slot::offset, 1, side.geometry, side.history);
  bind(previous_, formulas, slot::previous, 1, side.geometry, sides_[1].history);
  if (formulas.uses(Variable::h) || formulas.uses(slot::resolution)) {
    const Pack<> diameter = gather_lanes(space.diameters(), batch.cells);
    bind(Variable::h, diameter);
    bind(slot::resolution, diameter / std::pow(batch.element->degree(), 2));
  }
  execute(formulas);
}

void Evaluator::run(const Formulas &formulas, const FaceBatch &batch, const QuadratureRule &rule) {
  const int dimension = problem_.space().dimension();
  const bool two_sided = problem_.weak_form().face(DiscreteProblem::kind(batch)).two_sided;
  for (int s = 0; s < batch.side_count(); ++s) {
    Side &side = sides_[s];
    side.geometry.reinit(batch.sides[s], rule, batch.placements[s]);
    if (two_sided)
      side.geometry.move_inside();
    side.geometry.bind(arguments_, s == 0 ? Variable::x : slot::other_x);
    bind(u_, formulas, s == 0 ? Variable::u : slot::other_u, dimension + 1, side.geometry, side.u);
    bind(previous_, formulas, slot::previous + s, 1, side.geometry, side.history);
    bind_fields(formulas, s);
    bind_stabilization(formulas, batch, s);
  }
  for (int d = 0; d < dimension; ++d)
    arguments_.set(Variable::nx + d, numbers(geometry().normal(d)));
  for (int d = 0; d < dimension; ++d)
    if (const Variable variable = slot::other_normal + d; formulas.uses(variable)) {
      bind(variable, 0.0);
      for (unsigned q = 0; q < size(); ++q)
        constants_[static_cast<unsigned>(variable)][q] = -geometry(1).normal(d)[q];
    }
  for (const auto &[variable, member] : {std::pair{slot::consistency, &FaceFactors::consistency},
                                         {slot::symmetry, &FaceFactors::symmetry},
                                         {slot::scaled_penalty, &FaceFactors::scaled_penalty},
                                         {slot::fixed_penalty, &FaceFactors::fixed_penalty},
                                         {slot::stable_penalty, &FaceFactors::stable_penalty}})
    if (formulas.uses(variable))
      bind(variable, face_factor(problem_, batch, member));
  execute(formulas);
}

} // namespace saltus
