#pragma once

#include <saltus/base/vector.h>
#include <saltus/operators/form.h>

namespace saltus {

/// How a problem is discretized on any space.
struct Method {
  std::shared_ptr<const FormBase> form;
  /// sigma; none for the automatic penalty.
  std::optional<Expression> penalty;
  double penalty_factor = 1;
  /// Whether the convective flux is upwinded, or central.
  bool upwind = true;
  /// Whether the core may depart from the form where that is unstable: see Stabilization.
  bool stabilizes = true;
  /// Whether stabilizing may make front cells. They have no gradient, which other fields may need.
  bool allows_front_cells = true;
  std::optional<int> quadrature_degree;
  bool mass_lumping = false;
  /// The obstacle's epsilon; none for the automatic one.
  std::optional<Expression> obstacle_penalty;
  std::string penalty_place, obstacle_penalty_place;

  /// The length of the time interval, for scale.
  double duration = 1;
  /// Whether the cells have their diffusion term. Without, A acts only on the faces.
  bool cell_diffusion = true;
  /// Replaces each power that the form asks of Face::penalty(), if set.
  std::function<double(double)> penalty_power;

  /// Whether stabilization acts: it is allowed, and the form is discontinuous.
  bool is_stabilized() const { return stabilizes && !form->is_continuous(); }
};

struct Stabilization;

/// Where the discrete problem is evaluated. The time derivative of u is  rate u + offset  or, if
/// the problem carries its storage, that of H is  rate H + offset.
/// A null vector stands for zero.
struct State {
  const Vector *u = nullptr;
  double t = 0;
  double rate = 0;
  const Vector *offset = nullptr;
  /// The solution that a given penalty sees.
  const Vector *previous = nullptr;
  /// The step over which data are averaged, for a problem that does so.
  double step = 0;
  /// Keeps the obstacle's epsilon above this multiple of the automatic one or, without an obstacle,
  /// widens the ramps of sources and fluxes by this factor.
  double relaxation = 0;
  /// Null if the form is taken as it is.
  const Stabilization *stabilization = nullptr;
};

/// One for each field.
using States = std::vector<State>;

/// A form with the same weights on every face, for auxiliary problems.
std::shared_ptr<const FormBase> make_classical_form(double consistency, double symmetry,
                                                    double penalty);
/// `form` with its consistency and symmetry replaced by `weight` times their mean: 1 gives the
/// symmetric part of a classical form, and 0 its penalty terms alone.
std::shared_ptr<const FormBase> make_symmetrized_form(std::shared_ptr<const FormBase> form,
                                                      double weight);

} // namespace saltus
