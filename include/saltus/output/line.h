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
  std::vector<Point> places;
  std::vector<double> distances;
  /// For each field, its name and its values: not a number outside the domain.
  std::vector<std::pair<std::string, std::vector<double>>> fields;

  std::string csv(int dimension) const;
};

/// A `Line` subsection.
class Line {
public:
  static std::vector<Line> read_all(const Parameters &root);

  Line(const Parameters &parameters, std::string name);

  /// Throws InputError if none of its points lies in the domain. Collective.
  void check(const Space &space) const;
  /// Collective.
  LineSamples sample(const Space &space, const std::vector<std::string> &names,
                     const std::vector<Vector> &functions) const;

private:
  Parameters section_;
  LineSamples samples_;
};

} // namespace saltus
