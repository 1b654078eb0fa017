#include "frame_fields.h"

#include <saltus/base/parallel.h>

#include <string>
#include <utility>

namespace saltus {

// The first field's problem evaluates all formulas, so the u of another field is written as that
// field's variable.
void add_point_fields(const WeakForm &form, std::vector<PointField> &fields) {
  const Problem &problem = form.problem();
  const auto seen_by_first = [field = problem.field](const Expression &formula) {
    std::vector<std::pair<Variable, Expression>> own;
    constexpr int value_and_gradient = 4;
    for (int i = 0; field > 0 && i < value_and_gradient; ++i)
      own.emplace_back(Variable::u + i, field_variable(field) + i);
    return formula.substitute(own);
  };
  const auto for_any_material = [&](const Expression &formula) {
    return [seen = seen_by_first(formula)](int) { return seen; };
  };
  const std::string suffix = problem.fields.empty() ? "" : "_" + problem.name();
  fields.push_back({problem.fields.empty() ? "u" : problem.name(), for_any_material(Variable::u)});
  if (problem.exact_solution)
    fields.push_back({"error" + suffix, for_any_material(Variable::u - *problem.exact_solution)});
  if (problem.obstacle) {
    fields.push_back({"obstacle", for_any_material(*problem.obstacle)});
    fields.push_back({"contact_set", for_any_material(1 - less(*problem.obstacle, Variable::u))});
    fields.push_back(
        {"contact_force", [&form](int material) { return abs(form.cell(material).constraint); }});
  }
  fields.push_back({"flux" + suffix, nullptr, [&problem, seen_by_first](int material) {
                      VectorExpression flux =
                          problem.materials[material].total_flux(problem.dimension);
                      for (Expression &component : flux)
                        component = -seen_by_first(component);
                      return flux;
                    }});
}

std::vector<CellField> cell_fields(const Space &space, const std::vector<double> &indicators) {
  const Mesh &mesh = space.mesh();
  std::vector<CellField> fields{
      {"degree", {}},
      {"level", {}},
      {"material", {}},
      {"rank", std::vector<double>(mesh.owned_count(), parallel::rank())}};
  for (std::uint32_t cell = 0; cell < mesh.owned_count(); ++cell) {
    const auto &labels = mesh.coarse().materials[mesh.material(cell)].labels;
    fields[0].values.push_back(space.element(cell).degree());
    fields[1].values.push_back(mesh.leaves()[cell].halvings() - mesh.coarse().base_level);
    fields[2].values.push_back(labels.empty() ? 0 : labels[0].number.value_or(0));
  }
  if (parallel::any(!indicators.empty()))
    fields.push_back({"estimate", indicators});
  return fields;
}

} // namespace saltus
