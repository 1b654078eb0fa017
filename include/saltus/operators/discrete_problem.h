#pragma once

#include <saltus/operators/field_values.h>
#include <saltus/operators/weak_form/weak_form.h>
#include <saltus/space/probes.h>
#include <saltus/space/space.h>

namespace saltus {

struct FaceTermSet;

/// A form's weights on one face. Its penalty is  scaled_penalty sigma + fixed_penalty.
struct FaceFactors {
  double consistency = 0;
  double scaled_penalty = 0;
  double fixed_penalty = 0;
  /// Times the diffusivity, the penalty that the trace inequality asks for.
  double stable_penalty = 0;
  double symmetry = 0;
};

/// A weak form on a space: the system of equations to solve.
///
/// Solutions and residuals are vectors of the space. A continuous form solves for fewer unknowns():
/// reduce() and add_correction() go between the two.
class DiscreteProblem {
public:
  /// `ramps` holds Face::ramp() for each face of the mesh, or nothing. Collective.
  DiscreteProblem(std::shared_ptr<const WeakForm> form, std::shared_ptr<const Space> space,
                  std::vector<double> ramps = {},
                  std::shared_ptr<FieldValues> field_values = nullptr);
  /// Another problem or method on the same space.
  DiscreteProblem variant(Problem problem, Method method) const;

  const WeakForm &weak_form() const { return *form_; }
  const Problem &problem() const { return form_->problem(); }
  const Method &method() const { return form_->method(); }
  const Space &space() const { return *space_; }
  const std::shared_ptr<const Space> &shared_space() const { return space_; }

  /// The current functions of all fields, which their problems and variants share. Null unless the
  /// fields have names.
  FieldValues *field_values() const { return field_values_.get(); }
  /// The range of a field's nodal values in field_values(). Collective.
  Interval range_of_field(int field) const;

  bool is_continuous() const { return continuous_ != nullptr; }
  const Unknowns &unknowns() const { return is_continuous() ? *continuous_ : space_->unknowns(); }
  /// Turns a vector tested with the space's basis into one tested with that of unknowns().
  void reduce(Vector &residual) const;
  /// u += factor correction, for a correction given in unknowns().
  void add_correction(Vector &u, double factor, const Vector &correction) const;
  /// For a continuous form: makes u continuous and gives it the Dirichlet values, or their time
  /// derivatives.
  void impose_constraints(Vector &u, const State &state, bool derivatives = false) const;
  /// For a continuous form: the Dirichlet boundary of each unknown and ghost, or -1.
  const std::vector<int> &node_boundaries() const { return node_boundaries_; }

  /// The quadrature of the weak form.
  const QuadratureRule &rule(const CellBatch &batch, CellPart part = CellPart::main) const;
  const QuadratureRule &rule(const FaceBatch &batch) const;
  /// The quadrature of the storage and the obstacle terms.
  const QuadratureRule &storage_rule(const CellBatch &batch) const {
    return rule(batch, method().mass_lumping ? CellPart::lumped : CellPart::main);
  }
  /// For projections and norms: at least the user's rule, and a little more than the mass matrix
  /// needs.
  const QuadratureRule &accurate_rule(Shape shape, int element_degree) const;
  const QuadratureRule &accurate_rule(const CellBatch &batch) const {
    return accurate_rule(batch.shape(), batch.element->degree());
  }
  static WeakForm::FaceKind kind(const FaceBatch &batch) {
    return {batch.sides[0].material, batch.sides[batch.side_count() - 1].material, batch.boundary,
            false, batch.interface};
  }
  /// Whether the faces have the terms of the form: see FaceIntegrand::has_jump.
  bool has_jump(const FaceBatch &batch) const {
    return batch.at_boundary()
               ? problem().boundaries[batch.boundary].type == BoundaryType::dirichlet
               : !has_resistance(batch.interface) && !is_fixed(batch.sides[0].material) &&
                     !is_fixed(batch.sides[1].material);
  }
  /// Whether the field has a fixed value in a material.
  bool is_fixed(int material) const {
    return problem().materials[material].fixed_value.has_value();
  }
  /// Whether the field has a contact resistance at an interface, which may be -1.
  bool has_resistance(int interface) const {
    return interface >= 0 && !problem().interfaces[interface].is_perfect;
  }

  /// The positions of the point sources, if there are any.
  const std::optional<Probes> &point_sources() const { return point_sources_; }
  const FaceFactors &factors(std::uint32_t face) const { return factors_[face]; }

  /// Face::penalty() for sigma = 1.
  double unit_penalty(std::uint32_t face, double power) const;
  /// Face::ramp() and Face::degree().
  double ramp(std::uint32_t face) const { return ramps_.empty() ? 1 : ramps_[face]; }
  int face_degree(std::uint32_t face) const;

  /// Whether the Jacobian is symmetric, as far as can be told without a form's own face terms.
  bool is_symmetric() const { return symmetric_; }
  /// Whether the form's penalty is what keeps it stable: its symmetric part has flux terms.
  bool needs_penalty() const { return needs_penalty_; }

  /// Where FaceTermSet::of() keeps what it has made.
  std::shared_ptr<const FaceTermSet> &kept_face_terms() const { return face_terms_; }

private:
  /// Asks the form for its weights on every face.
  void weigh_faces();
  void locate_point_sources();
  void number_continuously();
  int quadrature_degree(int element_degree, bool curved) const;

  std::shared_ptr<const WeakForm> form_;
  std::shared_ptr<const Space> space_;
  std::vector<double> ramps_;
  std::shared_ptr<FieldValues> field_values_;
  std::vector<FaceFactors> factors_;
  std::shared_ptr<const Unknowns> continuous_;
  std::vector<int> node_boundaries_;
  std::optional<Probes> point_sources_;
  bool symmetric_ = true;
  bool needs_penalty_ = false;
  mutable std::shared_ptr<const FaceTermSet> face_terms_;
};

/// The rate of each point source. Throws InputError if one is not finite.
std::vector<double> point_source_rates(const Problem &problem, const State &state);

/// The part of a Face or FaceValues that needs no quadrature.
template <typename Interface>
class MeshFaceView : public Interface {
public:
  explicit MeshFaceView(const DiscreteProblem &problem) : problem_(problem) {}

  void select(std::uint32_t face, double sigma = 1) {
    face_ = face;
    sigma_ = sigma;
  }
  double length() const override { return problem_.space().face_lengths()[face_]; }
  int degree() const override { return problem_.face_degree(face_); }
  bool at_boundary() const override { return problem_.space().mesh().faces()[face_].at_boundary(); }
  double penalty(double power) const override {
    return sigma_ * problem_.unit_penalty(face_, power);
  }
  double ramp() const override { return problem_.ramp(face_); }

private:
  const DiscreteProblem &problem_;
  std::uint32_t face_ = 0;
  double sigma_ = 1;
};

} // namespace saltus
