#pragma once

#include <saltus/problem/problem_settings.h>

namespace saltus {

/// The equations of all fields, and the regions that they share.
class SystemSettings {
public:
  explicit SystemSettings(const Parameters &root);

  const ProblemSettings &operator[](std::size_t field) const { return fields_[field]; }

  /// Whether any subsection has a `Where`.
  bool makes_regions() const;

  /// Makes those regions, drops the interfaces without a subsection, and sets apart the axis and
  /// the materials with a fixed value. make_problems() needs such a mesh.
  void mark_regions(CoarseMesh &mesh) const;

  /// One for each field. `times` is the time interval, or the one time of a steady problem.
  std::vector<Problem> make_problems(const CoarseMesh &mesh, const Interval &times) const;

private:
  void read_named_fields(const Parameters &root);
  std::vector<bool> fixed_materials(const CoarseMesh &mesh) const;

  std::vector<std::string> names_;
  std::vector<ProblemSettings> fields_;
  /// Those of the top level.
  RegionSections regions_;
};

} // namespace saltus
