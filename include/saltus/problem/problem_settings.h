#pragma once

#include <saltus/input/parameters.h>
#include <saltus/mesh/coarse_mesh.h>
#include <saltus/problem/problem.h>

namespace saltus {

/// The `Equation`, `Material` and `Boundary` subsections, and the problem they describe.
class ProblemSettings {
public:
  explicit ProblemSettings(const Parameters &root);

  /// Matches the subsections to the mesh's regions, and derives what an exact solution implies.
  /// `times` is the time interval, or the one time of a steady problem.
  Problem make_problem(const CoarseMesh &mesh, const Interval &times) const;

  /// The `Equation` subsection.
  const Parameters &section() const { return equation_.section; }

private:
  struct MaterialSection {
    MaterialSection(const Parameters &parameters, std::vector<std::string> regions,
                    Material preset);

    Parameters section;
    std::vector<std::string> names;
    Material material;
  };

  struct BoundarySection {
    BoundarySection(const Parameters &parameters, std::vector<std::string> regions);

    Parameters section;
    std::vector<std::string> names;
    BoundaryType type = BoundaryType::dirichlet;
    Expression value;
    Expression coefficient;
  };

  BoundaryCondition make_condition(const BoundarySection *given, const Problem &problem) const;

  MaterialSection equation_;
  std::vector<MaterialSection> materials_;
  std::vector<BoundarySection> boundaries_;
  std::optional<Expression> obstacle_;
  Expression initial_value_;
  std::optional<Expression> exact_solution_;
  std::optional<double> lower_bound_, upper_bound_;
  double mean_value_ = 0;
};

/// What a region's label is called in output: its name, or else its number.
std::string label_text(const Region::Label &label);
/// By a name, in any letter case, or by a number.
bool answers_to(const Region &region, const std::string &name);

} // namespace saltus
