#pragma once

#include <saltus/input/parameters.h>
#include <saltus/mesh/coarse_mesh.h>
#include <saltus/problem/problem.h>

namespace saltus {

/// A subsection that names regions of the mesh, or makes one.
struct RegionSection {
  Parameters section;
  std::vector<std::string> names;
  std::optional<Expression> where{};

  /// Declares `Where`. `members` says for the manual what the region is made of, such as "cells".
  void add_where(const std::string &members);
};

struct RegionSections {
  std::vector<RegionSection> materials, boundaries, interfaces;
};

/// The subsections `Equation`, `Material`, `Boundary`, `Interface` and `Point source`, and the
/// problem they describe.
class ProblemSettings {
public:
  /// `root` is the top level or, with `Fields`, the subsection of the field with the given index.
  ProblemSettings(const Parameters &root, int field);

  /// Its subsections Material, Boundary and Interface.
  RegionSections regions() const;
  const std::optional<Expression> &exact_solution() const { return exact_solution_; }
  /// Refuses a Material or a Boundary whose name the mesh does not have.
  void check_names(const CoarseMesh &mesh) const;
  /// For each of the mesh's interfaces, whether it has a subsection.
  std::vector<bool> contacts(const CoarseMesh &mesh) const;
  /// For each of the mesh's materials, whether it has a fixed value.
  std::vector<bool> fixed_materials(const CoarseMesh &mesh) const;

  /// Matches the subsections to the mesh's regions, and derives what an exact solution implies.
  /// `times` is the time interval, or the one time of a steady problem.
  Problem make_problem(const CoarseMesh &mesh, const Interval &times,
                       std::vector<FieldOutline> fields) const;

  /// The `Equation` subsection.
  const Parameters &section() const { return equation_.section; }

private:
  struct MaterialSection : RegionSection {
    MaterialSection(const Parameters &parameters, std::vector<std::string> regions, Material preset,
                    int field);

    /// Declares the parameters that only a Material has, or has with another description.
    void add_own_parameters();

    Material material;
  };

  struct BoundarySection : RegionSection {
    BoundarySection(const Parameters &parameters, std::vector<std::string> regions);

    BoundaryType type = BoundaryType::dirichlet;
    Expression value;
    Expression coefficient;
  };

  struct InterfaceSection : RegionSection {
    InterfaceSection(const Parameters &parameters, std::vector<std::string> regions);

    Interface interface;
  };

  struct PointSourceSection {
    explicit PointSourceSection(Parameters section);

    PointSource source;
  };

  /// `given` is null for a region that no subsection names.
  Material make_material(const MaterialSection *given, const Problem &problem) const;
  /// Refuses to derive a source that needs the exact solution of a field that has none.
  void check_derivable(const Material &material, const Problem &problem) const;
  void add_conditions(const CoarseMesh &mesh, Problem &problem) const;
  BoundaryCondition make_condition(const BoundarySection *given, const Problem &problem) const;

  int field_;
  MaterialSection equation_;
  std::vector<MaterialSection> materials_;
  std::vector<BoundarySection> boundaries_;
  std::vector<InterfaceSection> interfaces_;
  std::vector<PointSourceSection> point_sources_;
  std::optional<Expression> obstacle_;
  Expression initial_value_;
  std::optional<Expression> exact_solution_;
  std::optional<double> lower_bound_, upper_bound_;
  double mean_value_ = 0;
};

/// What a region's label is called in output: its name, or else its number.
std::string label_text(const Region::Label &label);
/// Whether `name` is one of a region's names, in any letter case, or one of its numbers.
bool answers_to(const Region &region, const std::string &name);

} // namespace saltus
