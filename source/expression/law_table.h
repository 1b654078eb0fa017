#pragma once

#include "law.h"
#include "node.h"

#include <saltus/expression/function.h>

#include <array>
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
  /// By a parameter. The derivative by u is slope().
  bool derivatives(std::size_t k, Arrays arguments, std::span<double> result) const override;
  /// The derivative by u, as a formula in the arguments.
  Expression slope(const Operands &arguments) const;

  LawTable(Kind kind, Laws law, const Segments &segments);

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
    double base = 0;
    /// Of the polynomial; for a variation, the direction and law(near).
    std::array<double, degree + 1> coefficients{};
    /// The function's change from `near` to the other end.
    double change = 0;
  };

  struct Table {
    std::vector<Piece> pieces;
    /// The segments covered are those from `first` to before `last`.
    int first = 0, last = 0;
    Interval covered;
    /// The function at the ends of `covered`.
    double at_low = 0, at_high = 0;
  };

  Table &table_for(const Laws::Parameters &parameters) const;
  void extend(Table &table, const Laws::Parameters &parameters, double u) const;
  std::vector<Piece> fitted_pieces(const Laws::Parameters &parameters, int segment) const;
  std::vector<Piece> monotone_pieces(const Laws::Parameters &parameters, int segment) const;

  Kind kind_;
  Laws law_;
  Segments segments_;
  mutable std::map<Laws::Parameters, Table> tables_;
  mutable std::size_t piece_count_ = 0;
};

} // namespace saltus::formula
