#pragma once

#include <saltus/adaptivity/transfer.h>
#include <saltus/app/settings.h>
#include <saltus/operators/discrete_problem.h>

namespace saltus {

/// How far a level of a convergence study is from the file as written.
struct Refinement {
  int space = 0;
  int time = 0;
  int degree = 0;
};

/// The settings made concrete: the domain, the first mesh and the equations. Making this finds the
/// mistakes that show only on the mesh. Collective.
class Model {
public:
  Model(const Settings &settings, Refinement refinement = {});

  const Settings &settings() const { return settings_; }
  const Refinement &refinement() const { return refinement_; }
  const Domain &domain() const { return domain_; }
  const Layout &first_layout() const { return first_layout_; }
  const Problem &problem() const { return form_->problem(); }
  /// The equations as given.
  const WeakForm &form() const { return *form_; }
  /// The equations that are solved: their data are averaged if the time scheme asks for that.
  const std::shared_ptr<const WeakForm> &solved_form() const { return solved_form_; }

  const std::vector<Integral> &integrals() const { return integrals_; }
  /// The places of the laws whose jumps in u were made ramps.
  const std::vector<std::string> &spread_jumps() const { return spread_jumps_; }

  /// Throws InputError unless the first mesh, with every cell halved so often, fits in memory.
  void check_fit(int halvings) const;
  std::shared_ptr<const Space> make_space(const Layout &layout) const;

private:
  double cell_bytes(Shape shape) const;
  CoarseMesh coarse_mesh() const;
  void check_form(const Problem &problem) const;
  void check_adaptivity() const;
  void check_view(const Mesh &mesh, bool degree_varies) const;
  bool needs_storage(const Problem &problem) const;

  const Settings &settings_;
  Refinement refinement_;
  Domain domain_;
  Layout first_layout_;
  int geometry_degree_ = 1;
  std::vector<std::string> spread_jumps_;
  std::vector<Integral> integrals_;
  std::shared_ptr<const WeakForm> form_, solved_form_;
};

} // namespace saltus
