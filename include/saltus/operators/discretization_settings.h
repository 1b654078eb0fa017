#pragma once

#include <saltus/mesh/mesh.h>
#include <saltus/operators/method.h>

namespace saltus {

/// How a function is brought into the space.
enum class Projection { l2, interpolation, elliptic };

/// The `Discretization` subsection.
class DiscretizationSettings {
public:
  explicit DiscretizationSettings(const Parameters &root);

  const Method &method() const { return method_; }
  const std::string &form_name() const { return form_name_; }
  Projection initial_projection() const { return initial_projection_; }
  const Parameters &section() const { return section_; }

  /// The degree if it is one number, or else 1.
  int least_degree() const;
  /// The degree of each owned cell, raised by `increment`. Throws InputError if one is out of
  /// range.
  std::vector<std::uint8_t> degrees(const Mesh &mesh, int increment = 0) const;
  /// Refuses what cannot work with these degrees on this mesh.
  void check(const CoarseMesh &mesh, DegreeRange degrees, bool steady) const;

private:
  void check_quadrature(Shape shape, int degree, bool steady) const;

  Parameters section_;
  std::string form_name_ = "sipg";
  Method method_;
  Expression degree_ = 2;
  Projection initial_projection_ = Projection::l2;
};

} // namespace saltus
