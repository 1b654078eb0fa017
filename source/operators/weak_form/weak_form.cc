#include <saltus/operators/weak_form/weak_form.h>

#include <saltus/base/assertions.h>
#include <saltus/expression/terms.h>

#include <algorithm>

namespace saltus {
namespace {

/// The variables of some runs, each given by its first one and its length.
Variables set_of(std::initializer_list<std::pair<Variable, int>> runs) {
  Variables set;
  for (const auto &[first, count] : runs)
    for (int i = 0; i < count; ++i)
      set.set(static_cast<unsigned>(first + i));
  return set;
}

const Variables solution_variables = set_of({{Variable::u, 4}, {slot::other_u, 4}});
const Variables history_variables =
    set_of({{Variable::t, 1}, {Variable::step, 1}, {slot::offset, 1}, {slot::previous, 2}});

template <typename Map, typename Make>
const Formulas &cached(Map &map, const typename Map::key_type &key, const Make &make) {
  const auto known = map.find(key);
  return known != map.end() ? known->second : map.emplace(key, Formulas(make())).first->second;
}

void put(std::vector<Expression> &outputs, std::size_t first, const VectorExpression &vector) {
  std::copy(vector.begin(), vector.end(), &outputs[first]);
}

/// With `at_zero`, puts in zero for u and its gradient on both sides.
std::vector<Expression> simplified(std::vector<Expression> outputs, bool at_zero) {
  std::vector<std::pair<Variable, Expression>> zeros;
  for (int i = 0; at_zero && i < 4; ++i)
    zeros.insert(zeros.end(), {{Variable::u + i, 0}, {slot::other_u + i, 0}});
  for (Expression &output : outputs)
    output = output.substitute(zeros);
  return outputs;
}

/// A variable of the trace of u on one side of a face.
Variable trace_variable(int side, int variable) {
  return (side == 0 ? Variable::u : slot::other_u) + variable;
}

/// Calls `visit(test, trial, variable)` for each of output::trace_derivatives.
template <typename Visit>
void for_each_trace_derivative(const Visit &visit) {
  for (int test = 0; test < 2; ++test)
    for (int trial = 0; trial < 2; ++trial)
      for (int variable = 0; variable < output::trace_size; ++variable)
        visit(test, trial, variable);
}

/// The sign of a side's v in the jump [v].
int jump_sign(int side) { return side == 0 ? 1 : -1; }

/// Completes the derivatives of a face whose diffusion depends on the gradient. No conormal tells
/// how its flux depends on the gradients, so those derivatives join the side terms'.
void add_gradient_law(const FaceIntegrand &face, std::vector<Expression> &outputs) {
  std::fill_n(&outputs[output::conormals], 6, 0);
  outputs.resize(output::face_derivatives);
  for_each_trace_derivative([&](int test, int trial, int variable) {
    const Variable by = trace_variable(trial, variable);
    Expression &side_term = outputs[output::side_term_derivative(test, trial, variable)];
    if (variable > 0)
      side_term = side_term + jump_sign(test) * face.flux.derivative(by);
    for (int d = 0; d < 3; ++d)
      outputs[output::symmetry_derivative(d, test, trial, variable)] =
          (*face.symmetry_terms)[test][d].derivative(by);
  });
}

bool is_symmetric(const TensorExpression &a) {
  return a[0][1].same_as(a[1][0]) && a[0][2].same_as(a[2][0]) && a[1][2].same_as(a[2][1]);
}

} // namespace

WeakForm::WeakForm(Problem problem, Method method, double extent, bool periodic)
    : problem_(std::move(problem)), method_(std::move(method)), extent_(extent),
      periodic_(periodic) {
  if (problem_.is_coupled())
    own_laws_ = problem_.with_typical_fields();
  for (int m = 0; m < static_cast<int>(problem_.materials.size()); ++m)
    cells_.push_back(cell_integrand(problem_, method_, m, extent));
  find_traits();
}

std::shared_ptr<const WeakForm> WeakForm::variant(Problem problem, Method method) const {
  return std::make_shared<WeakForm>(std::move(problem), std::move(method), extent_, periodic_);
}

void WeakForm::find_traits() {
  Variables of_jacobian;
  // What the terms that test with v, and those with its gradient, depend on.
  Variables of_values;
  Variables of_fluxes;
  for (int m = 0; m < static_cast<int>(cells_.size()); ++m) {
    for (const CellPart part : cell_parts()) {
      const Formulas &jacobian = derivative(m, part, Purpose::jacobian);
      of_jacobian |= jacobian.variables();
      traits_.symmetric = traits_.symmetric && jacobian.all_zero(output::transport, 6);
    }
    traits_.symmetric = traits_.symmetric && is_symmetric(problem_.materials[m].diffusion) &&
                        !problem_.materials[m].has_gradient_law();
    of_values |= cells_[m].value().variables();
    for (const Expression &component : cells_[m].flux)
      of_fluxes |= component.variables();
    for (int b = -1; b < static_cast<int>(problem_.boundaries.size()); ++b) {
      of_jacobian |= derivative({m, m, b}, Purpose::jacobian).variables();
      if (b >= 0)
        of_values |= face({m, m, b}).flux.variables();
    }
  }
  for (const Interface &interface : problem_.interfaces) {
    of_jacobian |= interface.conductance.variables();
    of_fluxes |= interface.conductance.variables();
    traits_.symmetric = traits_.symmetric && !interface.conductance.depends_on(Variable::u);
  }
  // A law that is linear between jumps has the Jacobian of a linear one.
  std::vector<Expression> data;
  for (const auto &datum : problem_.data())
    data.push_back(datum.first);
  bool has_switch = false;
  for (int variable = 0; variable < output::trace_size; ++variable)
    has_switch = has_switch || !switches(data, Variable::u + variable).empty();
  traits_.linear =
      (of_jacobian & solution_variables).none() && !has_switch && method_.form->is_linear();
  traits_.constant =
      traits_.linear && (of_jacobian & history_variables).none() && !has_fields(of_jacobian);
  traits_.conservative = (of_values & solution_variables).none() && !has_fields(of_values);
  const bool shift_invariant = !(of_values | of_fluxes)[static_cast<unsigned>(Variable::u)];
  traits_.floating = (problem_.is_coupled() ? problem_.is_elliptic() : problem_.steady) &&
                     (traits_.conservative || (shift_invariant && !problem_.value_acts_on_others));
}

const WeakForm::CouplingTraits &WeakForm::coupling(int field) const {
  const auto [entry, is_new] = couplings_.try_emplace(field);
  CouplingTraits &result = entry->second;
  SALTUS_ASSERT_INDEX(field, max_fields);
  const bool is_own = field == problem_.field;
  const bool crosses = std::ranges::any_of(
      problem_.materials, [](const Material &m) { return !m.cross_diffusion.empty(); });
  if (!is_new || (is_own ? !crosses || method_.form->is_continuous()
                         : (problem_.variables() & variables_of_field(field)).none()))
    return result;
  Variables variables;
  const auto note = [&](const Formulas &formulas) {
    result.exists = result.exists || !formulas.all_zero();
    variables |= formulas.variables();
  };
  const int materials = static_cast<int>(cells_.size());
  for (int m = 0; m < materials; ++m) {
    for (const CellPart part : cell_parts())
      note(derivative(m, part, coupling_to(field)));
    for (int b = -1; b < std::ssize(problem_.boundaries); ++b)
      note(derivative({m, m, b}, coupling_to(field)));
    note(derivative({m, (m + 1) % materials, -1}, coupling_to(field)));
    for (int i = 0; i < std::ssize(problem_.interfaces); ++i)
      note(derivative({m, m, -1, false, i}, coupling_to(field)));
  }
  result.constant = (variables & (solution_variables | history_variables)).none() &&
                    !has_fields(variables) && !variables[static_cast<unsigned>(slot::trace_factor)];
  return result;
}

/// The whole derivative is put among those of the side terms and the symmetry terms, which may have
/// any form.
std::vector<Expression> WeakForm::face_coupling(const FaceKind &kind, int field) const {
  const FaceIntegrand &f = face(kind);
  const bool is_own = field == problem_.field;
  const std::array<VectorExpression, 2> symmetry_terms =
      is_own ? f.cross_symmetry_terms.value_or(std::array<VectorExpression, 2>())
             : f.gradient_terms();
  std::vector<Expression> outputs(output::face_derivatives);
  for_each_trace_derivative([&](int test, int trial, int variable) {
    if (kind.boundary >= 0 && test + trial > 0)
      return;
    const Variable by =
        is_own ? trace_variable(trial, variable) : field_variable(field, trial) + variable;
    if (!is_own)
      outputs[output::side_term_derivative(test, trial, variable)] =
          jump_sign(test) * f.flux.derivative(by) + f.side_terms[test].derivative(by);
    for (int d = 0; d < 3; ++d)
      outputs[output::symmetry_derivative(d, test, trial, variable)] =
          symmetry_terms[test][d].derivative(by);
  });
  if (std::all_of(outputs.begin() + output::symmetry_derivatives, outputs.end(),
                  std::mem_fn(&Expression::is_zero)))
    outputs.resize(output::symmetry_derivatives);
  return outputs;
}

const FaceIntegrand &WeakForm::face(const FaceKind &kind) const {
  SALTUS_ASSERT_INDEX(kind.material, problem_.materials.size());
  SALTUS_ASSERT_INDEX(kind.other, problem_.materials.size());
  SALTUS_ASSERT(kind.boundary < std::ssize(problem_.boundaries));
  const auto [entry, is_new] = faces_.try_emplace(kind);
  if (is_new && kind.front)
    entry->second =
        front_integrand(face({kind.material, kind.other, kind.boundary, false, kind.interface}),
                        problem_, kind.material, kind.other, kind.boundary);
  else if (is_new && kind.interface >= 0 && !problem_.interfaces[kind.interface].is_perfect)
    entry->second = contact_integrand(problem_, kind.material, kind.other, kind.interface);
  else if (is_new)
    entry->second = kind.boundary >= 0
                        ? boundary_integrand(problem_, method_, kind.material, kind.boundary)
                        : interior_integrand(problem_, method_, kind.material, kind.other,
                                             kind.interface, periodic_);
  return entry->second;
}

std::vector<CellPart> WeakForm::cell_parts() const {
  if (method_.mass_lumping)
    return {CellPart::main, CellPart::lumped};
  return {CellPart::main};
}

CellIntegrand WeakForm::part_of(int material, CellPart part) const {
  CellIntegrand cell = cells_[material];
  if (part == CellPart::lumped) {
    cell.source = 0;
    cell.flux = {};
  } else if (method_.mass_lumping) {
    cell.storage = cell.capacity = cell.constraint = 0;
  }
  return cell;
}

const Formulas &WeakForm::residual(int material, CellPart part, bool at_zero) const {
  return cached(cell_residuals_, {material, part, at_zero}, [&] {
    CellIntegrand cell = part_of(material, part);
    for (int d = 0; method_.form->has_workers && d < 3; ++d)
      cell.flux[d] =
          cell.flux[d].substitute({{Variable::ux, 0}, {Variable::uy, 0}, {Variable::uz, 0}});
    return simplified(
        {cell.value(), cell.flux[0], cell.flux[1], cell.flux[2], cell.least_coefficient}, at_zero);
  });
}

const Formulas &WeakForm::derivative(int material, CellPart part, Purpose purpose) const {
  return cached(cell_derivatives_, {material, part, purpose}, [&] {
    const CellIntegrand cell = part_of(material, part);
    std::vector<Expression> outputs(output::cell_derivatives);
    if (purpose == Purpose::mass || purpose == Purpose::capacity) {
      outputs[output::reaction] =
          purpose == Purpose::capacity ? cell.capacity : Expression(part == CellPart::main ? 1 : 0);
      return outputs;
    }
    const Expression value = cell.value();
    const bool exact = purpose != Purpose::surrogate;
    const Variable u =
        purpose >= Purpose::coupling ? field_variable(coupled_field(purpose)) : Variable::u;
    outputs[output::reaction] = exact ? value.derivative(u) : abs(value.derivative(u));
    for (int i = 0; i < 3; ++i) {
      for (int j = 0; j < 3 && purpose != Purpose::beside_workers; ++j) {
        const Expression entry = cell.flux[i].derivative(u + (1 + j));
        const Expression mirror = cell.flux[j].derivative(u + (1 + i));
        outputs[output::diffusion + 3 * i + j] =
            exact || entry.same_as(mirror) ? entry : (entry + mirror) / 2;
      }
      if (exact) {
        outputs[output::transport + i] = cell.flux[i].derivative(u);
        outputs[output::advection + i] = value.derivative(u + (1 + i));
      }
    }
    return outputs;
  });
}

const Formulas &WeakForm::residual(const FaceKind &kind, bool at_zero) const {
  return cached(face_residuals_, {kind, at_zero}, [&] {
    const FaceIntegrand &f = face(kind);
    std::vector<Expression> outputs(output::side_terms + 2);
    std::copy(f.side_terms.begin(), f.side_terms.end(), &outputs[output::side_terms]);
    outputs[output::face_flux] = f.flux;
    outputs[output::jump] = f.jump;
    put(outputs, output::conormals, f.conormals[0]);
    put(outputs, output::conormals + 3, f.conormals[1]);
    if (method_.form->has_workers) {
      outputs[output::face_flux] = f.flux.substitute(
          {{slot::consistency, 0}, {slot::scaled_penalty, 0}, {slot::fixed_penalty, 0}});
      std::fill(&outputs[output::jump], &outputs[output::sigma], 0);
    }
    if (f.symmetry_terms || f.cross_symmetry_terms) {
      std::fill(&outputs[output::jump], &outputs[output::sigma], 0);
      for (const VectorExpression &symmetry_term : f.gradient_terms())
        outputs.insert(outputs.end(), symmetry_term.begin(), symmetry_term.end());
    }
    outputs[output::sigma] = method_.penalty || !f.has_jump ? f.sigma : 0;
    return simplified(std::move(outputs), at_zero);
  });
}

const Formulas &WeakForm::derivative(const FaceKind &kind, Purpose purpose) const {
  return cached(face_derivatives_, {kind, purpose}, [&] {
    if (purpose >= Purpose::coupling)
      return face_coupling(kind, coupled_field(purpose));
    std::vector<Expression> outputs(output::symmetry_derivatives);
    if (purpose == Purpose::mass || purpose == Purpose::capacity)
      return outputs;
    const FaceIntegrand &f = face(kind);
    put(outputs, output::conormals, f.conormals[0]);
    put(outputs, output::conormals + 3, f.conormals[1]);
    if (purpose == Purpose::surrogate) {
      outputs[output::by_jump] = f.stiffness;
      return outputs;
    }
    outputs[output::by_jump] = f.flux.derivative(Variable::u);
    if (kind.boundary < 0)
      outputs[output::by_common_value] =
          outputs[output::by_jump] + f.flux.derivative(slot::other_u);
    if (purpose == Purpose::beside_workers) {
      outputs[output::by_jump] = outputs[output::by_jump] - f.penalty;
      std::fill_n(&outputs[output::conormals], 6, 0);
    }
    for_each_trace_derivative([&](int test, int trial, int variable) {
      outputs[output::side_term_derivative(test, trial, variable)] =
          f.side_terms[test].derivative(trace_variable(trial, variable));
    });
    if (f.symmetry_terms)
      add_gradient_law(f, outputs);
    else
      for (int i = 0; i < 6; ++i)
        outputs[output::conormal_derivatives + i] =
            f.jump * f.conormals[i / 3][i % 3].derivative(Variable::u);
    return outputs;
  });
}

} // namespace saltus
