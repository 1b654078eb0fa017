#pragma once

#include <saltus/expression/program.h>

#include <random>
#include <string>
#include <vector>

namespace saltus::expression_tests {

inline Scope plane_scope() { return {variables_named("x t u", 2)}; }

inline Expression parse(const std::string &text) { return parse_expression(text, plane_scope()); }

/// The arguments of a formula in the plane.
struct State {
  double x = 0, y = 0, u = 0, t = 0;
};

/// The value as a Program computes it.
inline double value_at(const Expression &expression, const State &state) {
  Arguments arguments;
  arguments.set(Variable::x, &state.x);
  arguments.set(Variable::y, &state.y);
  arguments.set(Variable::u, &state.u);
  arguments.set_uniform(Variable::t, state.t);
  const Program program({expression});
  program.run(arguments, 1);
  return *program[0];
}

/// The value for the given u and x.
inline double at(const Expression &function, double u, double x = 0) {
  return evaluate(function.substitute({{Variable::u, u}}), {x, 0, 0});
}

/// Seeded formulas that are finite everywhere, with few brackets so that precedence matters.
class RandomFormulas {
public:
  /// Smooth formulas have derivatives of all orders.
  RandomFormulas(unsigned seed, bool smooth) : random_(seed) {
    if (!smooth)
      patterns_.insert(patterns_.end(),
                       {"abs(#)", "sign(#-0.123)", "rint(#+0.123)", "min(#,#)", "max(#,#,#)",
                        "(#<#+0.123)", "(#>=#+0.123)", "(x>0 ? # : y>0 ? # : #)",
                        "(x<=y && u>0 || t!=x)", "(x==y || u<0 && t>0 ? # : #)"});
  }

  /// A formula whose operations are nested `depth` deep.
  std::string text(int depth) {
    std::string result;
    for (const char c : pick(depth == 0 ? leaves_ : patterns_))
      result += c == '#' ? text(depth - 1) : std::string(1, c);
    return result;
  }

  double number() { return std::uniform_real_distribution<>(-1, 1)(random_); }
  State state() { return {number(), number(), number(), number()}; }

private:
  const std::string &pick(const std::vector<std::string> &choices) {
    return choices[random_() % choices.size()];
  }

  std::mt19937 random_;
  std::vector<std::string> leaves_{"x", "y", "u", "t", "x", "u", "0", "1", "2", ".5", "3e-1"};
  /// Each # stands for a smaller formula.
  std::vector<std::string> patterns_{
      "#+#",           "#-#",          "#*#",       "#*(#)",    "#-(#)",    "#/(2+sin(#))",
      "(-#)",          "#/4*#",        "(-(#)^2)",  "sin(#)^3", "sin(#)",   "cos(#)",
      "exp(cos(#))",   "ln(1+(#)^2)",  "atan(#)",   "tanh(#)",  "asinh(#)", "sum(#,#,#)",
      "sqrt(1+(#)^2)", "(2+sin(#))^u", "2^-cos(#)", "avg(#,#)"};
};

} // namespace saltus::expression_tests
