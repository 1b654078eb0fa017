#include <saltus/operators/form.h>

/// Stable from degree 2 on: Larson and Niklasson, Analysis of a nonsymmetric discontinuous Galerkin
/// method for elliptic problems (2002).
template <int dim>
class BaumannOden : public saltus::Form<dim> {
public:
  saltus::FaceWeights weights(const saltus::Face & /*face*/) const override {
    return {.consistency = 1, .symmetry = -1, .penalty = 0};
  }

  void check(saltus::DegreeRange degrees) const override {
    if (degrees.least == 1)
      saltus::log::warning(
          "Form baumann-oden is unstable for degree 1: it does not control checkerboard "
          "modes, and is singular on some meshes. Use degree 2 or more, or nipg.");
  }
};

SALTUS_REGISTER_FORM(BaumannOden, "baumann-oden", "Nonsymmetric, with no penalty: needs degree 2.");
