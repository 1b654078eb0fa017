#pragma once

#include <saltus/input/parameters.h>
#include <saltus/operators/discrete_problem.h>

#include <string>
#include <vector>

namespace saltus {

/// An `Integral` subsection.
struct IntegralSettings {
  /// Reads every `Integral NAME` subsection.
  static std::vector<IntegralSettings> read_all(const Parameters &root);

  IntegralSettings(const Parameters &parameters, std::string own_name);

  Parameters section;
  std::string name;
  Expression integrand;
  /// Materials or boundaries; none for the whole domain.
  std::vector<std::string> regions;
};

/// The integral of an expression over some materials or boundaries.
class Integral {
public:
  /// `partly_fixed` marks the materials in which only some fields have a fixed value. Throws
  /// InputError if the mesh lacks the regions.
  Integral(const IntegralSettings &settings, const CoarseMesh &mesh,
           const std::vector<bool> &partly_fixed);

  const std::string &name() const { return name_; }
  /// The value at a state. Collective.
  double of(const DiscreteProblem &problem, const State &state) const;

private:
  /// If the faces lie between a material of `on_surfaces_` and another: them, as a boundary of the
  /// other.
  std::optional<FaceBatch> as_surface(const FaceBatch &batch) const;

  std::string name_;
  Formulas integrand_;
  /// Which materials and which boundaries of the coarse mesh it is taken over.
  std::vector<bool> in_materials_, on_boundaries_;
  /// The partly fixed materials whose surfaces count. These are no boundaries of the common mesh.
  std::vector<bool> on_surfaces_;
};

} // namespace saltus
