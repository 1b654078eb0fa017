#pragma once

#include <saltus/base/point.h>
#include <saltus/input/parameters.h>

#include <string>
#include <vector>

namespace saltus {

class Space;
class Vector;

/// The fields along a straight line.
struct LineSamples {
  std::string name;
  std::vector<Point> positions;
  /// The distance of each position from the first.
  std::vector<double> distances;
  /// For each field, its name and its values: not a number outside the domain.
  std::vector<std::pair<std::string, std::vector<double>>> fields;

  std::string csv(int dimension) const;
};

/// A `Line` subsection: evenly spaced points at which the solution is written.
class Line {
public:
  static std::vector<Line> read_all(const Parameters &root);

  Line(const Parameters &parameters, std::string name);

  /// Throws InputError if none of its points lies in the domain. Collective.
  void check(const Space &space) const;
  /// The values of the functions, one for each name, at the line's points. Collective.
  LineSamples sample(const Space &space, const std::vector<std::string> &names,
                     const std::vector<Vector> &functions) const;

private:
  Parameters section_;
  /// The name and the points, without fields.
  LineSamples samples_;
};

} // namespace saltus
