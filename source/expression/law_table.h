#pragma once

#include "doubling_segments.h"
#include "node.h"
#include "parametrized_laws.h"

#include <saltus/expression/function.h>

#include <array>
#include <cstdint>
#include <map>

namespace saltus::formula {

/// The integral or the total variation of a law in u, from an origin: a function of u and the law's
/// parameters. It keeps a table for each set of parameters that it meets.
class LawTable final : public Function {
public:
  enum Kind : std::uint8_t { integral, variation };

  /// The term that calls a new table. `values` are typical ones of u.
  static Expression make(Kind kind, const Expression &law, double origin, const Interval &values);

  void values(Arrays arguments, std::span<double> result) const override;
  /// The derivative by a parameter, as a central difference. That by u is slope().
  bool derivatives(std::size_t k, Arrays arguments, std::span<double> result) const override;
  /// The derivative by u, as a formula in the arguments.
  Expression slope(const Operands &arguments) const;

  /// Public for std::make_shared only: use make().
  LawTable(Kind kind, ParametrizedLaws law, const DoublingSegments &segments);

  /// The degree of the polynomials that stand in for the law.
  static constexpr std::size_t degree = 8;

private:
  /// The function from `start` to the next piece's start. With s = (u - near) / length, an integral
  /// is  base + length s (a polynomial in s), and a variation is  base + direction (law(u) -
  /// law(near)).
  struct Piece {
    double start;
    /// The end that is nearer to the origin, and the signed distance to the other.
    double near, length;
    /// The function's value at `near`.
    double base = 0;
    /// For an integral, those of the polynomial, lowest power first. For a variation, the direction
    /// (1 or -1) and law(near).
    std::array<double, degree + 1> coefficients{};
    /// The function's change from `near` to the other end.
    double change = 0;
  };

  /// The table for one set of parameters. It grows by whole segments.
  struct PiecewiseFunction {
    std::vector<Piece> pieces;
    /// The segments covered are those from `first` to before `last`.
    int first = 0, last = 0;
    Interval covered;
    /// The function at the ends of `covered`.
    double at_low = 0, at_high = 0;
  };

  PiecewiseFunction &table_for(const ParametrizedLaws::Parameters &parameters) const;
  /// Adds segments to a table until it covers u.
  void extend(PiecewiseFunction &table, const ParametrizedLaws::Parameters &parameters,
              double u) const;
  /// The pieces of the integral on one segment, without their `base`.
  std::vector<Piece> fitted_pieces(const ParametrizedLaws::Parameters &parameters,
                                   int segment) const;
  /// The pieces of the variation on one segment, without their `base`.
  std::vector<Piece> monotone_pieces(const ParametrizedLaws::Parameters &parameters,
                                     int segment) const;

  Kind kind_;
  ParametrizedLaws law_;
  DoublingSegments segments_;
  mutable std::map<ParametrizedLaws::Parameters, PiecewiseFunction> tables_;
  mutable std::size_t piece_count_ = 0;
};

} // namespace saltus::formula
