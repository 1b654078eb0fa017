#pragma once

#include <saltus/space/space.h>

namespace saltus {

/// The basis of both cells on a face, from deal.II's FEInterfaceValues. Points and nodes are in our
/// order.
class InterfaceTraces {
public:
  /// Collective.
  static std::unique_ptr<InterfaceTraces> make(const Space &space);
  virtual ~InterfaceTraces() = default;

  /// `geometry` holds the face's points in `lane`.
  virtual void select(std::uint32_t face, const Geometry &geometry, unsigned lane) = 0;

  virtual double weight(unsigned q) const = 0;
  virtual Point normal(unsigned q) const = 0;
  /// The highest order of derivatives that deal.II gives.
  static constexpr int highest_order = 3;
  /// The derivatives of one side's basis along `direction`; order 0 gives its values.
  virtual std::vector<double> derivatives(int side, unsigned q, const Point &direction,
                                          int order) = 0;
};

} // namespace saltus
