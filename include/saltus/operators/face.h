#pragma once

#include <saltus/expression/expression.h>
#include <saltus/mesh/shape.h>

#include <vector>

namespace saltus {

/// What a form knows of an interior or Dirichlet face.
class Face {
public:
  /// The `l` of the formulas: an edge's length, the root of a face's area, or in 1D the mean length
  /// of the two cells.
  virtual double length() const = 0;
  /// The higher of the two cells' degrees.
  virtual int degree() const = 0;
  virtual bool at_boundary() const = 0;
  /// sigma / length^power, with the user's Penalty, Penalty factor and ramp(), or what replaces it
  /// when the penalty is automatic. Sigma may vary over the face, so use this only as a factor: the
  /// core puts in the value at each point.
  virtual double penalty(double power = 1) const = 0;
  /// 1, or more while adaptation eases this face in or out.
  virtual double ramp() const = 0;

protected:
  ~Face() = default;
};

/// A linear functional of the basis functions on both sides of a face, such as the jump at a point.
/// On a Dirichlet face, applied to the solution, it takes the data into account: [u] = u - g.
class Trace {
public:
  Trace() = default;
  Trace(std::vector<double> coefficients, double data)
      : coefficients_(std::move(coefficients)), data_(data) {}

  /// this += factor other
  Trace &add(double factor, const Trace &other);
  Trace &operator+=(const Trace &other) { return add(1, other); }
  friend Trace operator*(double factor, const Trace &trace) {
    return std::move(Trace().add(factor, trace));
  }
  friend Trace operator+(Trace a, const Trace &b) { return std::move(a.add(1, b)); }
  friend Trace operator-(Trace a, const Trace &b) { return std::move(a.add(-1, b)); }

  /// For the first cell's basis functions, then the second's.
  const std::vector<double> &coefficients() const { return coefficients_; }
  double data() const { return data_; }

private:
  std::vector<double> coefficients_;
  double data_ = 0;
};

/// A face with its quadrature points, of any shape, hanging or not, between any degrees.
class FaceValues : public Face {
public:
  /// The number of points.
  virtual unsigned size() const = 0;
  virtual Shape shape() const = 0;
  /// The quadrature weight times the area element.
  virtual double weight(unsigned q) const = 0;
  virtual Point point(unsigned q) const = 0;
  /// On the face's own reference cell.
  virtual Point reference_point(unsigned q) const = 0;
  /// Out of the first cell.
  virtual Point normal(unsigned q) const = 0;

  /// The first side's derivative of the given order along the normal, less the second side's.
  virtual Trace jump(unsigned q, int order = 0) const = 0;
  /// The mean of the two; on the boundary, the one.
  virtual Trace average(unsigned q, int order = 0) const = 0;
  /// {A grad v}.n as in the classical terms. Newton's method does not differentiate this A.
  virtual Trace average_flux(unsigned q) const = 0;

  /// An expression in x, t and u at the points; u is the previous time step's average.
  virtual std::vector<double> values(const Expression &expression) const = 0;

protected:
  ~FaceValues() = default;
};

/// Collects a form's own terms on one face, each of the form  weight trial(u) test(v).
class FaceTerms {
public:
  virtual void add(double weight, const Trace &trial, const Trace &test) = 0;
  /// For a weight that holds Face::penalty() as a factor: puts in sigma at point q.
  virtual void add_penalty(unsigned q, double weight, const Trace &trial, const Trace &test) = 0;
  /// Multiplies by the diffusivity n.A n at point q; between materials, by the harmonic mean.
  virtual void add_diffusive(unsigned q, double weight, const Trace &trial, const Trace &test) = 0;

protected:
  ~FaceTerms() = default;
};

} // namespace saltus
