#include <saltus/app/model.h>
#include <saltus/base/parallel.h>
#include <saltus/base/timer.h>
#include <saltus/operators/assembly/dealii_assembly.h>
#include <saltus/view/limitation.h>

namespace saltus {
namespace {

/// The longest side of the box around the domain.
double extent_of(const CoarseMesh &mesh) {
  double extent = 0;
  for (int d = 0; d < mesh.dimension; ++d) {
    const auto [least, most] =
        std::minmax_element(mesh.vertices.begin(), mesh.vertices.end(),
                            [&](const Point &a, const Point &b) { return a[d] < b[d]; });
    extent = std::max(extent, (*most)[d] - (*least)[d]);
  }
  return extent;
}

/// Over all ranks. Collective.
DegreeRange range_of(const std::vector<std::uint8_t> &degrees) {
  // For a rank without cells.
  constexpr int above_all_degrees = 99;
  const auto [least, most] = std::minmax_element(degrees.begin(), degrees.end());
  return {static_cast<int>(parallel::min(degrees.empty() ? above_all_degrees : *least)),
          static_cast<int>(parallel::max(degrees.empty() ? 0 : *most))};
}

} // namespace

double Model::cell_bytes(Shape shape) const {
  // Somewhat less than the leanest solver needs.
  constexpr double bytes_per_cell = 900;
  constexpr double bytes_per_unknown = 85;
  return bytes_per_cell +
         bytes_per_unknown * std::max(static_cast<double>(settings_.root.fields().size()), 1.0) *
             element_size(shape, settings_.discretization.least_degree() + refinement_.degree);
}

CoarseMesh Model::coarse_mesh() const {
  CoarseMesh mesh = settings_.mesh.make_coarse_mesh(
      [this](Shape shape) { return cell_bytes(shape); }, settings_.problem.makes_regions());
  settings_.problem.mark_regions(mesh);
  return mesh;
}

/// Refuses what the form cannot do with this problem.
void Model::check_form(const Problem &problem) const {
  const DiscretizationSettings &discretization = settings_.discretization;
  const FormBase &form = *discretization.method().form;
  const auto refuse = [&](const std::string &what) {
    discretization.section().reject(
        "Form",
        concat("'", discretization.form_name(), "' is not supported with ", what, ". Use sipg."));
  };
  if (form.is_continuous() && !problem.interfaces.empty())
    refuse("an Interface, across which a continuous function cannot jump");
  if (form.has_workers && problem.is_coupled())
    refuse("several fields, as it is in plain deal.II");
  if (form.has_workers && problem.radial_power > 0)
    refuse("Mesh/Coordinates other than cartesian, as it is in plain deal.II");
  if (form.has_workers && problem.has_gradient_law())
    refuse("a Diffusion that depends on the gradient, as it is in plain deal.II");
}

Model::Model(const Settings &settings, Refinement refinement)
    : settings_(settings), refinement_(refinement), domain_(coarse_mesh()) {
  const Timed timed("mesh");
  const CoarseMesh &coarse = *domain_.coarse;
  const bool steady = settings.time.is_steady();
  std::vector<Problem> problems = settings.problem.make_problems(
      coarse, {settings.time.start, settings.time.end.value_or(settings.time.start)},
      settings.discretization.method().form->is_continuous());
  check_adaptivity();
  check_form(problems[0]);
  for (const IntegralSettings &integral : settings.output.integrals)
    integrals_.emplace_back(integral, coarse, settings.problem.partly_fixed_materials(coarse));

  const auto mesh = settings.mesh.make_mesh(
      domain_, [this](Shape shape) { return cell_bytes(shape); }, refinement.space,
      settings.adaptivity.adapts());
  first_layout_ = {mesh, settings.discretization.degrees(*mesh, refinement.degree)};
  const DegreeRange degrees = range_of(first_layout_.degrees);
  settings.discretization.check(coarse, degrees, steady);
  check_view(*mesh, degrees.least != degrees.most);
  if (degrees.least != degrees.most)
    first_layout_ = balance_load(domain_, mesh->owned_leaves(), first_layout_.degrees);
  // With hp the degree may rise anywhere, and the geometry must not hold it back.
  constexpr int least_degree_for_hp = 6;
  geometry_degree_ = settings.mesh.geometry_degree(
      coarse, settings.adaptivity.varies_degree ? std::max(degrees.most, least_degree_for_hp)
                                                : degrees.most);

  for (Problem &problem : problems)
    add_field(std::move(problem));
}

void Model::add_field(Problem problem) {
  const CoarseMesh &coarse = *domain_.coarse;
  Method method = settings_.discretization.method();
  method.duration = settings_.time.duration();
  method.allows_front_cells = !problem.gradient_acts_on_others;
  if (method.stabilizes)
    problem.guard_roots();
  spread_jumps_.push_back(problem.spread_jumps(!method.stabilizes));
  if (needs_storage(problem))
    problem.integrate_capacities(settings_.time.start);
  if (!problem.obstacle)
    settings_.discretization.section().unused("Obstacle penalty", "there is no Obstacle");
  const Parameters &equation = settings_.problem[forms_.size()].section();
  const std::shared_ptr<const WeakForm> form = forms_.emplace_back(std::make_shared<WeakForm>(
      std::move(problem), method, extent_of(coarse), coarse.is_periodic()));
  if (!form->traits().floating)
    equation.unused("Mean value", "the problem fixes the level of u itself");
  const bool averaged =
      !settings_.time.is_steady() && settings_.time.stepper->properties().averages_data;
  solved_forms_.push_back(averaged ? form->variant(form->problem().averaged_over_step(), method)
                                   : form);
}

/// Whether steps on u alone would not conserve: if the capacity depends on u, or if a change of the
/// mesh is more than a projection of u cell by cell.
bool Model::needs_storage(const Problem &problem) const {
  // A Capacity in other fields has no integral that could be stepped in its place.
  for (const Material &material : problem.materials) {
    if (problem.steady || material.storage || !has_fields(material.capacity.variables()))
      continue;
    if (std::ranges::any_of(problem.materials,
                            [](const Material &m) { return m.storage.has_value(); }))
      throw InputError(material.places.capacity +
                       ": one in other fields is not supported beside a Storage in another "
                       "material. Give a Storage here too.");
    return false;
  }
  const bool adapts = settings_.adaptivity.adapts();
  const auto needs = [&](const Material &material) {
    return material.storage || material.capacity.depends_on(Variable::u) ||
           (adapts && (settings_.discretization.method().form->is_continuous() ||
                       (material.capacity.variables() & variables_named("x", 3)).any()));
  };
  return !problem.steady && std::any_of(problem.materials.begin(), problem.materials.end(), needs);
}

void Model::check_adaptivity() const {
  const AdaptivitySettings &adaptivity = settings_.adaptivity;
  if (!adaptivity.adapts())
    return;
  const FormBase &form = *settings_.discretization.method().form;
  const std::string &name = settings_.discretization.form_name();
  const bool steady = settings_.time.is_steady();
  if (adaptivity.varies_degree && form.is_continuous())
    adaptivity.section.reject("Strategy", concat("hp is not supported with the continuous form '",
                                                 name, "'. Use h, or a discontinuous form."));
  // A fixed rule must serve the high degrees that hp may reach.
  constexpr int least_quadrature_for_hp = 16;
  if (const auto fixed = settings_.discretization.method().quadrature_degree;
      adaptivity.varies_degree && fixed && *fixed < least_quadrature_for_hp)
    adaptivity.section.reject("Strategy", "hp needs a quadrature that follows the degree. Leave "
                                          "Discretization/Quadrature degree unset.");
  if (adaptivity.ramp_steps > 0 && !steady && !form.supports_ramp())
    adaptivity.section.reject("Penalty ramp steps", concat("is not supported with the form '", name,
                                                           "'. Use Form = multipenalty."));
  if (steady)
    for (const char *parameter : {"Interval", "Penalty ramp steps"})
      adaptivity.section.unused(parameter, "the problem is steady");
}

/// Refuses plugins in plain deal.II before the run, if any of its meshes could lack a view.
void Model::check_view(const Mesh &mesh, bool degree_varies) const {
  const AdaptivitySettings &adaptivity = settings_.adaptivity;
  const Shape shape = mesh.coarse().cells.front().shape;
  std::string objection =
      view_limitation(mesh, degree_varies || (adaptivity.adapts() && adaptivity.varies_degree));
  if (objection.empty() && adaptivity.adapts() && shape == Shape::triangle)
    objection = "hanging faces between simplices, which adaptivity makes";
  const std::string advice = ". Use one degree, on quadrilaterals, hexahedra, or conforming "
                             "simplices, with periodic sides only on a box of the first two.";
  for (const auto &postprocessor : settings_.output.postprocessors)
    if (postprocessor->needs_view() && !objection.empty())
      settings_.output.section.reject(
          "Postprocessors", "one on deal.II objects is not supported with " + objection + advice);

  const DiscretizationSettings &discretization = settings_.discretization;
  if (!discretization.method().form->has_workers)
    return;
  const std::string refusal = concat("'", discretization.form_name(),
                                     "' is in plain deal.II, which is not supported with ");
  if (!objection.empty())
    discretization.section().reject("Form", refusal + objection + advice);
  if (objection = quadrature_objection(discretization.method(), shape); !objection.empty())
    discretization.section().reject("Form", refusal + objection + ". Lower it.");
}

void Model::check_fit(int halvings) const {
  const Mesh &mesh = *first_layout_.mesh;
  check_memory(static_cast<double>(mesh.global_count()) * std::exp2(mesh.dimension() * halvings),
               cell_bytes(domain_.coarse->cells.front().shape), settings_.study.convergence,
               "Levels");
}

std::shared_ptr<const Space> Model::make_space(const Layout &layout) const {
  const Timed timed("mesh");
  return std::make_shared<Space>(layout.mesh, layout.degrees, geometry_degree_);
}

} // namespace saltus
