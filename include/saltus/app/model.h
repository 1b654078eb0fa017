#pragma once

#include <saltus/adaptivity/load_balance.h>
#include <saltus/adaptivity/transfer.h>
#include <saltus/app/settings.h>
#include <saltus/operators/discrete_problem.h>
#include <saltus/operators/discrete_system.h>

namespace saltus {

/// How far a level of a convergence study is from the file as written: the halvings of the cells
/// and of the time step, and the rise of the degree.
struct Refinement {
  int space = 0;
  int time = 0;
  int degree = 0;
};

/// The settings made concrete: the domain, the first mesh and the equations. Making this finds the
/// mistakes that show only on the mesh. Collective.
class Model {
public:
  /// `settings` must outlive the model.
  Model(const Settings &settings, Refinement refinement = {});

  const Settings &settings() const { return settings_; }
  const Refinement &refinement() const { return refinement_; }
  const Domain &domain() const { return domain_; }
  /// The mesh and the degrees before any adaptation.
  const Layout &first_layout() const { return first_layout_; }
  std::size_t field_count() const { return forms_.size(); }
  const Problem &problem(std::size_t field = 0) const { return forms_[field]->problem(); }
  /// The equation as given.
  const WeakForm &form(std::size_t field = 0) const { return *forms_[field]; }
  /// The equations that are solved: their data are averaged if the time scheme asks for that.
  const DiscreteSystem::Forms &solved_forms() const { return solved_forms_; }
  /// The equation that is solved for the first field.
  const std::shared_ptr<const WeakForm> &solved_form() const { return solved_forms_[0]; }

  const std::vector<Integral> &integrals() const { return integrals_; }
  /// Where in the input the laws stand whose jumps in u were made ramps.
  const std::vector<std::string> &spread_jumps(std::size_t field) const {
    return spread_jumps_[field];
  }

  /// Throws InputError unless the first mesh, with every cell halved so often, fits in memory.
  void check_fit(int halvings) const;
  /// The space on a mesh of this domain, with the model's degree of the geometry. Collective.
  std::shared_ptr<const Space> make_space(const Layout &layout) const;

private:
  /// A lower estimate of the memory that a run needs for each cell.
  double cell_bytes(Shape shape) const;
  CoarseMesh coarse_mesh() const;
  void check_form(const Problem &problem) const;
  /// Prepares the laws of the next field for the method, and makes its weak forms.
  void add_field(Problem problem);
  void check_adaptivity() const;
  void check_view(const Mesh &mesh, bool degree_varies) const;
  bool needs_storage(const Problem &problem) const;

  const Settings &settings_;
  Refinement refinement_;
  Domain domain_;
  Layout first_layout_;
  int geometry_degree_ = 1;
  std::vector<std::vector<std::string>> spread_jumps_;
  std::vector<Integral> integrals_;
  DiscreteSystem::Forms forms_, solved_forms_;
};

} // namespace saltus
