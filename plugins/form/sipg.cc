#include <saltus/operators/form.h>

/// Arnold, An interior penalty finite element method with discontinuous elements (1979), chapter 4.
template <int dim>
class Sipg : public saltus::Form<dim> {
public:
  saltus::FaceWeights weights(const saltus::Face &face) const override {
    return {.consistency = 1, .symmetry = 1, .penalty = face.penalty()};
  }
};

SALTUS_REGISTER_FORM(Sipg, "sipg", "Symmetric interior penalty: full rate for every degree.");
SALTUS_REGISTER_ALIAS(saltus::FormBase, "arnold", "sipg");
