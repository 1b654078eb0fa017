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
  /// the materials in which all fields have a fixed value. make_problems() needs such a mesh.
  void mark_regions(CoarseMesh &mesh) const;
  /// One for each field. `times` is the time interval, or the one time of a steady problem.
  /// `continuous` tells whether the form is.
  std::vector<Problem> make_problems(const CoarseMesh &mesh, const Interval &times,
                                     bool continuous) const;
  /// For each material, whether some fields have a fixed value there, but not all.
  std::vector<bool> partly_fixed_materials(const CoarseMesh &mesh) const;

private:
  void read_named_fields(const Parameters &root);
  /// For each material, how many fields have a fixed value there.
  std::vector<std::size_t> count_fixed_fields(const CoarseMesh &mesh) const;
  /// Problem::own_mesh for each field. Fields that are fixed in the same materials share one.
  std::vector<std::shared_ptr<const CoarseMesh>> own_meshes(const CoarseMesh &mesh,
                                                            bool continuous) const;

  std::vector<std::string> names_;
  std::vector<ProblemSettings> fields_;
  /// The subsections at the top level, which alone may have a `Where`.
  RegionSections regions_;
};

} // namespace saltus
