#include "input_support.h"

#include <saltus/expression/program.h>

#include <numbers>

namespace saltus {
namespace {

using namespace test;
using Numbers = std::vector<double>;
using Counts = std::vector<int>;
using Texts = std::vector<std::string>;

template <typename T, typename... Options>
T read(const std::string &text, T value = {}, Options... options) {
  const auto document = Document::from_text("set Constants = k = 4\nset A = " + text);
  read_root(document).add("A", value, "", options...);
  document->finish();
  return value;
}

template <typename T, typename... Options>
void expect_refused(const std::string &text, const Texts &parts, Options... options) {
  SCOPED_TRACE(text);
  const std::string message = refusal([&] { read<T>(text, {}, options...); });
  EXPECT_THAT(message, testing::StartsWith("input.prm:2: A: "));
  expect_says(message, parts);
}

TEST(InputValues, Truth) {
  for (const char *text : {"True", "yes", "ON", "1"})
    EXPECT_TRUE(read(text, false));
  for (const char *text : {"FALSE", "No", "off", "0"})
    EXPECT_FALSE(read(text, true));
  expect_refused<bool>("ture", {"'true'"});
}

TEST(InputValues, NumbersAreFormulas) {
  EXPECT_EQ(read<double>("1/3"), 1.0 / 3);
  EXPECT_EQ(read<double>("\"2*k\""), 8);
  EXPECT_EQ(read<int>("1e3"), 1000);
  EXPECT_EQ(read<int>("0.3/0.1"), 3);
  EXPECT_EQ(read<std::optional<std::uint64_t>>("5e9"), 5'000'000'000U);
  expect_refused<int>("2.5", {"whole"});
  expect_refused<int>("1e10", {"2147483647"});
  expect_refused<unsigned>("-1", {"from 0"});
  expect_refused<int>("9", {"from 1 to 8"}, Range{1, 8});
  expect_refused<double>("0", {"above 0"}, positive);
  expect_refused<double>("1/0", {"finite"});
  expect_refused<double>("x", {"'x'"});
  expect_refused<Expression>("sin(x", {"bracket"});
  expect_refused<Expression>("u", {"'u'"}, "x t");
  expect_refused<Expression>("z", {"'z'"});
}

TEST(InputValues, SignsPastedFromAPdf) {
  EXPECT_EQ(read<double>("−1e–3"), -1e-3);
  EXPECT_DOUBLE_EQ(read<double>("2.5 × 10⁻¹²"), 2.5e-12);
  EXPECT_DOUBLE_EQ(read<double>("2·10^3"), 2000);
  EXPECT_DOUBLE_EQ(read<double>("−k²·π"), -16 * std::numbers::pi);
  EXPECT_EQ(evaluate(read<Expression>("（x ≤ 1）÷ 2"), {1, 0, 0}), 0.5);
  EXPECT_EQ(read<std::string>("“a – b”"), "a – b");
  expect_refused<double>("0·5", {"decimal point"});
  expect_refused<double>("1e\u00AD3", {"ASCII"});
}

TEST(InputValues, EmptyKeepsTheDefaultAndAutoIsNotSet) {
  EXPECT_EQ(read("", 7), 7);
  EXPECT_EQ(read<std::optional<double>>("Auto", 1.0), std::nullopt);
  Parameters root = parameters_from_text("set A = auto\nset B =\nset C = 0");
  std::optional<Expression> value;
  for (const char *name : {"A", "B", "C"})
    root.add(name, value, "");
  EXPECT_FALSE(root.is_set("A"));
  EXPECT_FALSE(root.is_set("B"));
  EXPECT_TRUE(root.is_set("C"));
}

TEST(InputValues, Lists) {
  EXPECT_EQ(read<Numbers>("max(1, 2), -1/2,"), (Numbers{2, -0.5}));
  EXPECT_EQ(read<Numbers>("(1, 2)"), (Numbers{1, 2}));
  EXPECT_EQ(read<Numbers>("(1) + (2)"), Numbers{3});
  EXPECT_EQ(read<Texts>("a b, \"c, d\""), (Texts{"a b", "c, d"}));
  EXPECT_EQ(read<std::vector<Point>>("0.5, 1; (0, k);"),
            (std::vector<Point>{{0.5, 1, 0}, {0, 4, 0}}));
  EXPECT_EQ(read<std::vector<Point>>("(0,1)"), (std::vector<Point>{{0, 1, 0}}));
  expect_refused<Numbers>("1,, 2", {"missing"});
  expect_refused<Numbers>("1; 2", {"commas"});
  expect_refused<std::vector<Point>>("1, 2, 3", {"2 coordinates"});
}

TEST(InputValues, DecimalCommasAreNamed) {
  const Texts cause{"decimal comma"};
  for (const char *text : {"0,5", "1,5e-3", "2*(0,5)", "-0,25"}) {
    expect_refused<double>(text, cause);
    expect_refused<Expression>(text, cause);
    expect_refused<ExpressionRows>(text, cause);
  }
  for (const char *text : {"0,5", "1,5", "0,1", "(0,5)", "1,2, 3,4", "0,1,0,01"})
    expect_refused<Numbers>(text, cause);
  expect_refused<std::vector<Expression>>("0,5*u", cause);
  expect_refused<std::vector<Point>>("0,5, 0,5", cause);
  expect_refused<Counts>("1,024", {"thousands"});
  expect_refused<int>("1,000", {"Thousands"});
}

TEST(InputValues, CommasThatCanOnlySeparate) {
  EXPECT_THAT(warnings_of([] {
                EXPECT_EQ(read<Counts>("16,16"), (Counts{16, 16}));
                EXPECT_EQ(read<Counts>("1,5"), (Counts{1, 5}));
                EXPECT_EQ(read<Numbers>("0.5,1"), (Numbers{0.5, 1}));
                EXPECT_EQ(read<Numbers>("0,0"), (Numbers{0, 0}));
                EXPECT_EQ(read<Numbers>("-1,-1"), (Numbers{-1, -1}));
                EXPECT_EQ(read<Numbers>("1,5,2"), (Numbers{1, 5, 2}));
                EXPECT_EQ(read<ExpressionRows>("1,0;0,1").at(1).at(1).constant(), 1);
              }),
              testing::IsEmpty());
  EXPECT_THAT(warnings_of([] {
                EXPECT_EQ(read<Numbers>("2,1"), (Numbers{2, 1}));
              }),
              testing::ElementsAre(testing::HasSubstr("two values")));
}

TEST(InputValues, Choices) {
  const auto choose = [](const std::string &text) {
    Texts chosen;
    parameters_from_text("set A = " + text)
        .add_choices("A", chosen, {"L-shape", "box", "ball"}, "");
    return chosen;
  };
  EXPECT_EQ(choose("l–Shape, BOX, l shape"), (Texts{"L-shape", "box", "L-shape"}));
  expect_says(refusal([&] { choose("bal"); }),
              {"input.prm:1: A", "'bal'", "'ball'", "L-shape, box, ball"});
}

TEST(InputValues, Constants) {
  const auto document = Document::from_text("set Constants = a = max(1, 2), b = 2*a; T = −b\n"
                                            "set Dimension = a + 1");
  EXPECT_EQ(read_root(document).dimension(), 3);
  EXPECT_EQ(document->scope.constants,
            (std::map<std::string, double>{{"a", 2}, {"b", 4}, {"T", -4}}));
  const auto error = [](const std::string &text) {
    return refusal([&] { parameters_from_text("set Constants = " + text); });
  };
  for (const char *text : {"u = 1", "z = 1", "h = 1", "pi = 3"})
    expect_says(error(text), {"input.prm:1: Constants", "already has a meaning"});
  expect_says(error("a = 1, a = 2"), {"twice"});
  expect_says(error("a = b, b = 1"), {"'a'", "'b'"});
  expect_says(error("a = 0,5"), {"decimal comma"});
  expect_says(error("2a = 1"), {"no name"});
}

} // namespace
} // namespace saltus
