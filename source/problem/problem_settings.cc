// Declares and reads the subsections Equation, Material and Boundary.

#include <saltus/problem/problem_settings.h>

#include <algorithm>

namespace saltus {
namespace {

Material default_material(int dimension) {
  Material material;
  material.diffusion = times_identity(1, dimension);
  return material;
}

/// A scalar stands for a multiple of the identity. Rejects rows of another shape.
TensorExpression tensor_of(const Parameters &section, const std::string &name,
                           const ExpressionRows &rows) {
  const auto size = static_cast<std::size_t>(section.dimension());
  if (rows.size() == 1 && rows[0].size() == 1)
    return times_identity(rows[0][0], section.dimension());
  if (rows.size() != size ||
      std::ranges::any_of(rows, [&](const auto &row) { return row.size() != size; }))
    section.reject(
        name,
        concat("must be one expression, or ", size, " rows of ", size,
               " separated by semicolons. If a comma is a decimal comma, write a point: 0.5."));
  TensorExpression tensor;
  for (std::size_t i = 0; i < size; ++i)
    std::ranges::copy(rows[i], tensor[i].begin());
  return tensor;
}

} // namespace

ProblemSettings::MaterialSection::MaterialSection(const Parameters &parameters,
                                                  std::vector<std::string> regions, Material preset,
                                                  int field)
    : RegionSection{parameters, std::move(regions)}, material(std::move(preset)) {
  const int dimension = section.dimension();
  const auto size = static_cast<std::size_t>(dimension);
  ExpressionRows rows{{material.diffusion[0][0]}};
  std::vector<Expression> flux{0};
  section.add("Capacity", material.capacity, "c, in c u_t + div(F - A grad u) = f.");
  std::optional<Expression> storage;
  section.add("Storage", storage,
              "H, in dH/dt + div(F - A grad u) = f: an enthalpy or a water content. Instead of "
              "Capacity.");
  section.add("Diffusion", rows, "A: a scalar, or rows such as `2, 1; 1, 3`.", "x t u grad");
  section.add("Convective flux", flux, "F, one expression for each direction.");
  section.add("Source", material.source, "f. If unset, it is derived from Exact solution.",
              "x t u grad");
  section.mark_derived_if_unset("Source");

  if (section.is_set("Diffusion"))
    material.diffusion = tensor_of(section, "Diffusion", rows);
  for (int other = 0; other < std::ssize(section.fields()); ++other) {
    const std::string name = "Cross diffusion " + section.fields()[other];
    if (other == field && section.is_set(name))
      section.reject(name, "is the field's own. Write Diffusion.");
    ExpressionRows cross{{0}};
    if (other != field)
      section.add(name, cross, "Like Diffusion, for the gradient of that field.");
    if (section.is_set(name))
      material.cross_diffusion[other] = {tensor_of(section, name, cross), section.place(name)};
  }
  if (section.is_set("Convective flux")) {
    if (flux.size() != size && !(flux.size() == 1 && flux[0].is_zero()))
      section.reject("Convective flux", concat("has ", flux.size(), " expressions. Give ", size,
                                               ", one for each direction, separated by commas."));
    material.flux = {};
    std::copy(flux.begin(), flux.end(), material.flux.begin());
  }
  for (auto [name, place] : {std::pair{"Capacity", &material.places.capacity},
                             {"Diffusion", &material.places.diffusion},
                             {"Convective flux", &material.places.flux},
                             {"Source", &material.places.source}})
    if (place->empty() || section.is_set(name))
      *place = section.place(name);

  if (storage && section.is_set("Capacity"))
    section.reject("Storage", "Capacity is set too, which is its derivative by u. Remove one.");
  if (storage || section.is_set("Capacity"))
    material.storage = storage;
  if (storage) {
    material.capacity = storage->derivative(Variable::u);
    material.places.storage = section.place("Storage");
    material.places.capacity = material.places.storage + " (its derivative by u)";
  }
}

void ProblemSettings::MaterialSection::add_own_parameters() {
  add_where("cells");
  section.add("Initial value", material.initial_value, "As in Equation.", "x t");
  section.add("Fixed value", material.fixed_value,
              "Holds u there. The surface acts on the rest as a Dirichlet boundary, and has a "
              "boundary_flux.",
              "x t");
  material.places.initial_value = section.place("Initial value");
  material.places.fixed_value = section.place("Fixed value");
  for (const char *name :
       {"Capacity", "Storage", "Diffusion", "Convective flux", "Source", "Initial value"})
    if (material.fixed_value)
      section.unused(name, "Fixed value is set");
}

ProblemSettings::BoundarySection::BoundarySection(const Parameters &parameters,
                                                  std::vector<std::string> regions)
    : RegionSection{parameters, std::move(regions)} {
  add_where("boundary faces");
  const std::vector<std::string> types{"dirichlet", "neumann", "robin", "outflow"};
  std::string chosen = types[0];
  section.add_choice("Type", chosen, types,
                     "dirichlet: u = g. neumann: (A grad u - F).n = g. robin: (A grad u - F).n + "
                     "alpha u = g. outflow: A grad u.n = 0.");
  type = static_cast<BoundaryType>(std::find(types.begin(), types.end(), chosen) - types.begin());
  section.add("Value", value,
              "g. Flux data may use u, nx, ny and nz. If unset, it is derived from Exact solution.",
              type == BoundaryType::dirichlet ? "x t" : "x t u n");
  section.mark_derived_if_unset("Value");
  section.add("Coefficient", coefficient, "alpha, of a robin boundary.", "x t u n");
  if (type != BoundaryType::robin)
    section.unused("Coefficient", "Type is " + chosen + ", not robin");
  if (type == BoundaryType::outflow)
    section.unused("Value", "Type is outflow");
}

ProblemSettings::ProblemSettings(const Parameters &root, int field)
    : field_(field),
      equation_(root.subsection("Equation"), {}, default_material(root.dimension()), field) {
  Parameters &section = equation_.section;
  section.add("Obstacle", obstacle_, "psi: the solution stays above it.", "x t");
  section.add("Initial value", initial_value_,
              "Also Newton's first guess in a steady problem, which otherwise starts from its "
              "boundary values. If unset, it is Exact solution.",
              "x t");
  section.mark_derived_if_unset("Initial value");
  section.add("Exact solution", exact_solution_,
              "Turns on error norms. Source, Initial value and each boundary Value left unset are "
              "derived from it.",
              "x t");

  section.add("Lower bound", lower_bound_,
              "The solution keeps to it at every node and step, with no loss of what is stored.");
  section.add("Upper bound", upper_bound_, "Likewise. Unlike an obstacle, bounds add nothing.");
  section.add("Mean value", mean_value_,
              "Of a steady solution whose level no boundary fixes. If unset, it is that of Exact "
              "solution.");
  section.mark_derived_if_unset("Mean value");
  if (lower_bound_ && upper_bound_ && *lower_bound_ >= *upper_bound_)
    section.reject("Upper bound", concat("must exceed Lower bound, which is ", *lower_bound_, "."));

  MaterialSection(root.model_subsection("Material"), {}, default_material(root.dimension()), field)
      .add_own_parameters();
  for (const Parameters::Named &named : root.named_subsections("Material"))
    materials_.emplace_back(named.parameters, named.names, equation_.material, field)
        .add_own_parameters();
  const BoundarySection boundary_model(root.model_subsection("Boundary"), {});
  for (const Parameters::Named &named : root.named_subsections("Boundary"))
    boundaries_.emplace_back(named.parameters, named.names);
  const InterfaceSection interface_model(root.model_subsection("Interface"), {});
  for (const Parameters::Named &named : root.named_subsections("Interface"))
    interfaces_.emplace_back(named.parameters, named.names);
  const PointSourceSection source_model(root.model_subsection("Point source"));
  for (const Parameters::Named &named : root.named_subsections("Point source"))
    point_sources_.emplace_back(named.parameters);
}

} // namespace saltus
