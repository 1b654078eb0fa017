#pragma once

#include <saltus/base/log.h>
#include <saltus/input/parameters.h>
#include <saltus/operators/face.h>

namespace saltus {

/// The weights of the classical terms on an interior or Dirichlet face:
///
///     - consistency <{A grad u}.n, [v]>  -  symmetry <{A grad v}.n, [u]>  +  penalty <[u], [v]>
struct FaceWeights {
  double consistency = 0;
  double symmetry = 0;
  /// A multiple of Face::penalty(), a number of your own, or a sum of such.
  double penalty = 0;
};

/// The degrees that a run starts with.
struct DegreeRange {
  int least;
  int most;
};

/// A discretization of the diffusion. Plugins derive from Form.
class FormBase {
public:
  static constexpr const char *kind = "form";

  virtual ~FormBase() = default;

  /// Asked once for each face of a mesh.
  virtual FaceWeights weights(const Face &face) const = 0;
  /// Further bilinear terms on an interior or Dirichlet face.
  virtual void add_face_terms(const FaceValues & /*face*/, FaceTerms & /*terms*/) const {}
  /// Whether the functions are continuous. Dirichlet values are then imposed at the nodes.
  virtual bool is_continuous() const { return false; }
  /// Whether raising Face::ramp() makes two cells one polynomial.
  virtual bool supports_ramp() const { return false; }
  /// Whether the form is linear in u where the problem is.
  virtual bool is_linear() const { return true; }
  /// Called on the chosen form only. May warn, or throw InputError.
  virtual void check(DegreeRange /*degrees*/) const {}

  /// Whether add_face_terms() is overridden; registration finds that out.
  bool has_face_terms = false;
  /// Whether it is a DealIIForm.
  bool has_workers = false;
  /// Whether the form has terms beyond those of weights().
  bool has_own_terms() const { return has_face_terms || has_workers; }
};

template <int dim>
class Form : public FormBase {};

template <typename Plugin>
std::unique_ptr<FormBase> make_form(Parameters &parameters) {
  constexpr bool inherited = requires {
    requires std::is_same_v<decltype(&Plugin::add_face_terms), decltype(&FormBase::add_face_terms)>;
  };
  std::unique_ptr<FormBase> form = make_plugin<FormBase, Plugin>(parameters);
  form->has_face_terms = !inherited;
  return form;
}

template <template <int> class Plugin>
std::unique_ptr<FormBase> make_form_in_dimension(Parameters &parameters) {
  if (parameters.dimension() == 1)
    return make_form<Plugin<1>>(parameters);
  return parameters.dimension() == 2 ? make_form<Plugin<2>>(parameters)
                                     : make_form<Plugin<3>>(parameters);
}

} // namespace saltus

/// Registers a class template derived from saltus::Form<dim>.
#define SALTUS_REGISTER_FORM(Class, name, description)                                             \
  SALTUS_REGISTER_FACTORY(::saltus::FormBase, ::saltus::make_form_in_dimension<Class>, name,       \
                          description)
