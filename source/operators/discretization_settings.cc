#include <saltus/base/parallel.h>
#include <saltus/base/text.h>
#include <saltus/expression/program.h>
#include <saltus/operators/discretization_settings.h>
#include <saltus/space/element.h>

#include <cmath>
#include <set>

namespace saltus {
namespace {

/// The dimension of the space of polynomials whose derivatives along the given axes vanish at all
/// points of a rule. Element::no_derivative stands for the values.
std::size_t null_space_dimension(const Element &element, const QuadratureRule &rule, int first_axis,
                                 int last_axis) {
  DenseMatrix gram(element.size(), element.size());
  for (int axis = first_axis; axis <= last_axis; ++axis) {
    const DenseMatrix table = element.table(rule.points, axis);
    const DenseMatrix product = transposed(table) * table;
    for (std::size_t i = 0; i < gram.entries.size(); ++i)
      gram.entries[i] += product.entries[i];
  }
  constexpr double rounding = 1e-11;
  const std::vector<double> values = eigenvalues(gram);
  return std::count_if(values.begin(), values.end(),
                       [&](double value) { return value < rounding * values.back(); });
}

} // namespace

DiscretizationSettings::DiscretizationSettings(const Parameters &root)
    : section_(root.subsection("Discretization")) {
  method_.form =
      section_.add_plugin<FormBase>("Form", form_name_, "The discretization of the diffusion.");
  section_.add(
      "Degree", degree_,
      "1 to 8 on hypercubes, 1 to 6 on simplices; or an expression, rounded at each cell's centre.",
      "x");
  section_.add(
      "Penalty", method_.penalty,
      "sigma, in sigma / length: nothing scales it by degree or coefficient. A u in it is the "
      "previous step's. By default a stable one is chosen for each face.");
  section_.add("Penalty factor", method_.penalty_factor, "Multiplies the penalty.", not_negative);
  std::string flux = "upwind";
  section_.add_choice("Numerical flux", flux, {"upwind", "central"},
                      "For the convective flux. Upwind is local Lax-Friedrichs.");
  method_.upwind = flux == "upwind";
  std::string stabilization = "auto";
  section_.add_choice("Stabilization", stabilization, {"auto", "none"},
                      "With auto, cells at a front become finite volumes, the penalty follows the "
                      "diffusion inside the cells, and convection in the source is upwinded. If "
                      "unset, a given Penalty makes it none.");
  section_.mark_derived_if_unset("Stabilization");
  method_.stabilizes =
      section_.is_set("Stabilization") ? stabilization == "auto" : !method_.penalty;
  section_.add("Quadrature degree", method_.quadrature_degree,
               "Polynomial degree that cell and face rules integrate exactly; by default twice the "
               "element's. Error norms use at least this.",
               {0, 40});
  section_.add("Mass lumping", method_.mass_lumping,
               "Integrate the capacity and obstacle terms at the vertices. For continuous elements "
               "of degree 1.");
  const std::vector<std::string> projections{"l2", "interpolation", "elliptic"};
  std::string projection = projections[0];
  section_.add_choice("Initial projection", projection, projections,
                      "How Initial value is brought into the space.");
  initial_projection_ = static_cast<Projection>(
      std::find(projections.begin(), projections.end(), projection) - projections.begin());
  section_.add("Obstacle penalty", method_.obstacle_penalty,
               "epsilon, with h the cell's diameter. By default h^2 / (A p^4), for degree p.",
               "x t h");
  method_.penalty_place = section_.place("Penalty");
  method_.obstacle_penalty_place = section_.place("Obstacle penalty");

  if (const auto sigma = method_.penalty.value_or(0).constant(); sigma && *sigma < 0)
    section_.reject("Penalty", "must not be negative.");
  if (const auto epsilon = method_.obstacle_penalty.value_or(1).constant();
      epsilon && !(*epsilon > 0))
    section_.reject("Obstacle penalty", "must be positive.");
  if (const auto degree = degree_.constant();
      degree && !(std::round(*degree) >= 1 && std::round(*degree) <= max_degree(Shape::hexahedron)))
    section_.reject("Degree", "must be 1 to 8 on hypercubes, and 1 to 6 on simplices.");
  if (method_.form->is_continuous())
    for (const char *name : {"Penalty", "Penalty factor", "Numerical flux"})
      section_.unused(name, "the form is continuous");
}

int DiscretizationSettings::least_degree() const {
  return static_cast<int>(std::lround(degree_.constant().value_or(1)));
}

std::vector<std::uint8_t> DiscretizationSettings::degrees(const Mesh &mesh, int increment) const {
  std::vector<std::uint8_t> result(mesh.owned_count());
  const Program program({degree_});
  Point centre{};
  Arguments arguments;
  for (int d = 0; d < 3; ++d)
    arguments.set(Variable::x + d, &centre[d]);
  const std::optional<double> constant = degree_.constant();
  std::string fault;
  for (std::uint32_t cell = 0; cell < mesh.owned_count() && fault.empty(); ++cell) {
    const Shape shape = mesh.shape(cell);
    if (!constant) {
      centre = mesh.position(cell, reference_centre(shape));
      program.run(arguments, 1);
    }
    const double degree = std::round(constant ? *constant : *program[0]) + increment;
    if (degree >= 1 && degree <= max_degree(shape))
      result[cell] = static_cast<std::uint8_t>(degree);
    else
      fault = concat("is ", degree, constant ? "" : " at " + format_point(centre, mesh.dimension()),
                     ", but must be 1 to ", max_degree(shape),
                     is_simplex(shape) ? " on simplices." : " on hypercubes.");
  }
  if (const std::string message = parallel::first_text(fault); !message.empty())
    section_.reject("Degree", message);
  return result;
}

void DiscretizationSettings::check_quadrature(Shape shape, int degree, bool steady) const {
  if (!method_.quadrature_degree || *method_.quadrature_degree >= 2 * degree)
    return;
  const Element &element = Element::get(shape, degree);
  const QuadratureRule &rule = QuadratureRule::gauss(shape, *method_.quadrature_degree);
  const bool stiffness_singular =
      null_space_dimension(element, rule, 0, dimension_of(shape) - 1) > 1;
  const bool mass_singular =
      null_space_dimension(element, rule, Element::no_derivative, Element::no_derivative) > 0;
  if (stiffness_singular || (mass_singular && !steady && !method_.mass_lumping))
    section_.reject("Quadrature degree",
                    concat(*method_.quadrature_degree, " leaves the mass matrix ",
                           stiffness_singular ? "and the stiffness matrix " : "",
                           "singular for degree ", degree, ". Use ", 2 * degree, " or more."));
}

void DiscretizationSettings::check(const CoarseMesh &mesh, DegreeRange degrees, bool steady) const {
  const bool continuous = method_.form->is_continuous();
  if (continuous && degrees.least != degrees.most)
    section_.reject("Degree",
                    concat("a varying degree is not supported with the continuous form '",
                           form_name_, "'. Give one degree, or use a discontinuous form."));
  if (method_.mass_lumping && !(continuous && degrees.most == 1))
    section_.reject("Mass lumping", "is supported only with Form = continuous and Degree = 1.");
  std::set<Shape> shapes;
  for (const CoarseMesh::Cell &cell : mesh.cells)
    shapes.insert(cell.shape);
  for (const Shape shape : shapes)
    check_quadrature(shape, std::min(degrees.most, max_degree(shape)), steady);
  method_.form->check(degrees);
}

} // namespace saltus
