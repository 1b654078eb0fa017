#include <saltus/mesh/mesh_plugin.h>
#include <saltus/output/dealii_postprocessor.h>

#include <deal.II/base/function.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/grid/manifold_lib.h>
#include <deal.II/numerics/data_out.h>
#include <deal.II/numerics/vector_tools_integrate_difference.h>

/// A ring, or a hollow sphere, from radius 1 outwards.
template <int dim>
class Tube : public saltus::MeshPlugin<dim> {
public:
  explicit Tube(saltus::Parameters &parameters) {
    parameters.add("Wall", wall_, "The thickness.", saltus::positive);
    parameters.add("Simplices", simplices_, "Cut the cells into triangles or tetrahedra.");
  }

  void fill(dealii::Triangulation<dim> &mesh) const override {
    if constexpr (dim == 1) {
      dealii::GridGenerator::hyper_cube(mesh, 1, 1 + wall_, true);
    } else if (!simplices_) {
      dealii::GridGenerator::hyper_shell(mesh, dealii::Point<dim>(), 1, 1 + wall_, 0, true);
    } else {
      dealii::Triangulation<dim> cubes;
      dealii::GridGenerator::hyper_shell(cubes, dealii::Point<dim>(), 1, 1 + wall_, 0, true);
      dealii::GridGenerator::convert_hypercube_to_simplex_mesh(cubes, mesh);
      mesh.set_all_manifold_ids(0);
      mesh.set_manifold(0, dealii::SphericalManifold<dim>());
    }
  }

  std::map<unsigned, std::string> boundary_names() const override {
    return {{0, "bore"}, {1, "skin"}};
  }

private:
  double wall_ = 1;
  bool simplices_ = false;
};

/// Integrates the square of the gradient by VectorTools, and writes each cell's share by DataOut.
template <int dim>
class Dissipation : public saltus::DealIIPostprocessor<dim> {
public:
  std::map<std::string, double>
  process(const saltus::DealIISolution<dim> &solution) const override {
    namespace tools = dealii::VectorTools;
    const auto &element = solution.dofs.get_fe();
    const auto &mesh = solution.dofs.get_triangulation();
    dealii::Vector<double> norms(mesh.n_active_cells());
    tools::integrate_difference(
        solution.mapping, solution.dofs, solution.vector, dealii::Functions::ZeroFunction<dim>(),
        norms, element.reference_cell().template get_gauss_type_quadrature<dim>(element.degree + 1),
        tools::H1_seminorm);

    dealii::DataOut<dim> picture;
    picture.add_data_vector(solution.dofs, solution.vector, "u");
    picture.add_data_vector(norms, "gradient_norm");
    picture.build_patches(solution.mapping);
    picture.write_vtu_in_parallel(solution.directory / "dissipation.vtu", mesh.get_communicator());

    const double norm = tools::compute_global_error(mesh, norms, tools::H1_seminorm);
    return {{"dissipation", norm * norm}};
  }
};

SALTUS_REGISTER_MESH(Tube, "tube", "A ring or a hollow sphere.");
SALTUS_REGISTER_DEALII_POSTPROCESSOR(Dissipation, "dissipation", "The integral of |grad u|^2.");
