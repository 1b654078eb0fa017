#include "input_support.h"

#include <saltus/expression/function.h>
#include <saltus/expression/program.h>
#include <saltus/input/listing.h>

namespace saltus {
namespace {

using namespace test;
using testing::ElementsAre;
using testing::HasSubstr;

/// A kind of plugin for these tests alone.
struct TestMethod {
  static constexpr const char *kind = "test method";
  virtual ~TestMethod() = default;
  int order = 0;
};

struct Plain : TestMethod {};

/// Has no usable default.
struct Ordered : TestMethod {
  explicit Ordered(Parameters &parameters) {
    parameters.add("Order", order, "Of accuracy.");
    if (order == 0)
      parameters.reject("Order", "must be set.");
  }
};

struct Scaled : PointFunction {
  explicit Scaled(Parameters &parameters) : PointFunction(1) {
    parameters.add("Factor", factor, "The slope.");
  }
  double value(std::span<const double> a) const override { return factor * a[0]; }
  double factor = 1;
};

SALTUS_REGISTER(TestMethod, Plain, "plain", "Has no parameters.");
SALTUS_REGISTER(TestMethod, Ordered, "ordered", "Has one.");
SALTUS_REGISTER_FUNCTION(Scaled, "test_scaled", "A multiple of its argument.");

/// Declares a small program's parameters, and finishes.
struct Reading {
  explicit Reading(const std::shared_ptr<Document> &input) : document(input) {
    const Parameters root = read_root(document);
    Parameters equation = root.subsection("Equation");
    equation.add("Diffusion", diffusion, "A, as in |A grad u|.");
    equation.add("Initial value", start, "At the start.", positive);
    std::string name = "plain";
    method = root.subsection("Time").add_plugin<TestMethod>("Scheme", name, "The method.");
    read_boundary(root.model_subsection("Boundary"));
    for (const Parameters::Named &named : root.named_subsections("Boundary"))
      for (const std::string &region : named.names)
        boundaries[region] = read_boundary(named.parameters);
    document->finish();
  }
  explicit Reading(const std::string &text, const Document::Overrides &overrides = {})
      : Reading(Document::from_text(text, overrides)) {}

  static std::string read_boundary(Parameters section) {
    std::string type = "dirichlet";
    double value = 0;
    section.add_choice("Type", type, {"dirichlet", "neumann"}, "The condition.");
    section.add("Value", value, "Its data.");
    return concat(type, " ", value);
  }

  std::shared_ptr<Document> document;
  Expression diffusion = 1;
  double start = 0.1;
  std::unique_ptr<TestMethod> method;
  std::map<std::string, std::string> boundaries;
};

std::string error_of(const std::string &text, const Document::Overrides &overrides = {}) {
  return refusal([&] { Reading(text, overrides); });
}

TEST(Registry, FindsNamesInAnyCaseAndListsThemOtherwise) {
  Parameters root = parameters_from_text("");
  EXPECT_NE(Registry<TestMethod>::create("PLAIN", root), nullptr);
  EXPECT_FALSE(Registry<TestMethod>::add("Plain", "", make_plugin<TestMethod, Plain>));
  EXPECT_FALSE(Registry<TestMethod>::add("a/b", "", make_plugin<TestMethod, Plain>));
  expect_says(refusal([&] { Registry<TestMethod>::create("plane", root); }),
              {"test method", "'plain'", "ordered, plain"});
}

TEST(InputDocument, NamesIgnoreCaseSpacingAndLigatures) {
  const Reading program("subsection EQUATION\nset initial   VALUE = 2\nset Diﬀusion = 3\nend");
  EXPECT_EQ(program.start, 2);
  EXPECT_EQ(program.diffusion.constant(), 3);
}

TEST(InputDocument, UnknownNamesGetAdvice) {
  expect_says(error_of("subsection Equation\nset Difusion = 2\nset Colour = 1\nend"),
              {"input.prm:2:", "'Difusion'", "'Diffusion'",
               "input.prm:3:", "Known here: Diffusion, Initial value"});
  expect_says(error_of("subsection Time\nset Order = 2\nend"),
              {"belongs in subsection Time/ordered"});
  expect_says(error_of("subsection Time\nset Dimension = 2\nend"), {"belongs at the top level"});
  expect_says(error_of("subsection Equations\nend"), {"input.prm:1:", "'Equation'"});
  expect_says(error_of("subsection ordered\nend"), {"belongs in subsection Time"});
  expect_says(error_of("subsection Boundry left\nend"), {"'Boundary left'"});
  expect_says(error_of("subsection Boundary\nend"), {"Boundary all"});
  expect_says(error_of("subsection Boundary left\nset Valeu = 1\nend"), {"'Value'"});
  expect_says(error_of("", {"Time/Schem=plain"}), {"--set", "'Scheme'"});
  expect_says(error_of("", {"Diffusion=2"}), {"--set", "belongs in subsection Equation"});
}

TEST(InputDocument, OverridesWinAndLeaveTheOriginalAlone) {
  const auto document = Document::from_text("subsection Equation\nset Initial value = 2\nend",
                                            {"equation / initial value = 3"});
  EXPECT_EQ(Reading(document).start, 3);
  EXPECT_EQ(Reading(document->with({"Equation/Initial value=4"})).start, 4);
  EXPECT_EQ(Reading(document->with({"Equation/Initial value="})).start, 0.1);
  const std::size_t declared = document->declarations().size();
  EXPECT_EQ(Reading(document).start, 3);
  EXPECT_EQ(document->declarations().size(), declared);
  expect_says(error_of("", {"Equation/Initial value=-1"}), {"--set Equation/Initial value: "});
  for (const char *malformed : {"Dimension", "=1", "Time//Scheme=plain"})
    expect_says(error_of("", {malformed}), {"Section/Name=value"});
}

TEST(InputDocument, AnOverrideOfOneRegionKeepsItsOtherSettings) {
  const Reading program(
      "subsection boundary Inlet  pipe, c\nset Type = neumann\nset Value = 1\nend",
      {"Boundary c/Value=2", "Boundary top/Value=3"});
  const std::map<std::string, std::string> expected{
      {"Inlet pipe", "neumann 1"}, {"c", "neumann 2"}, {"top", "dirichlet 3"}};
  EXPECT_EQ(program.boundaries, expected);
}

TEST(InputDocument, OnlyTheChosenPluginReadsAndObjects) {
  EXPECT_EQ(Reading("", {"Time/Scheme=Ordered", "Time/ordered/Order=3"}).method->order, 3);
  expect_says(error_of("", {"Time/Scheme=ordered"}), {"Time/ordered/Order: must be set"});
  EXPECT_THAT(warnings_of([] { Reading("", {"Time/ordered/Order=nonsense"}); }),
              ElementsAre("--set Time/ordered/Order is unused: Scheme is plain."));
}

TEST(InputDocument, FunctionPluginsHaveParameters) {
  const Reading program("set Constants = k = 3",
                        {"Equation/Diffusion=Test_Scaled(x)", "Functions/test_scaled/Factor=k",
                         "Equation/Initial value=test_scaled(1)"});
  EXPECT_EQ(evaluate(program.diffusion, {2, 0, 0}), 6);
  EXPECT_EQ(program.start, 3);
  EXPECT_THAT(warnings_of([] { Reading("", {"Functions/test_scaled/Factor=2"}); }),
              ElementsAre(HasSubstr("no expression calls test_scaled")));
}

TEST(InputDocument, WarnsOfRepeatsInOneFileOnly) {
  const Folder folder;
  folder.write("base.prm", "set Dimension = 1");
  const auto file = folder.write(
      "a.prm", "include base.prm\ninclude base.prm\nset Dimension = 2\nset dimension = 3");
  const auto document = Document::read(file);
  EXPECT_THAT(warnings_of([&] { Reading{document}; }),
              ElementsAre(HasSubstr("a.prm:4: dimension is set twice: this line replaces line 3")));
  EXPECT_EQ(document->dimension, 3);
  EXPECT_THAT(warnings_of([&] { read_root(document).unused("Dimension", "it is late"); }),
              ElementsAre(HasSubstr("a.prm:4: Dimension is unused: it is late.")));
}

TEST(InputListing, TheReferenceReadsBackAsTheDefaults) {
  const Reading defaults(Document::empty());
  const std::string reference = reference_as_prm(*defaults.document);
  expect_says(reference, {"# At the start. [a number above 0]", "# subsection Boundary NAMES"});
  const Reading again(reference);
  EXPECT_EQ(again.start, defaults.start);
  EXPECT_TRUE(again.boundaries.empty());
  EXPECT_EQ(reference_as_prm(*again.document), reference);
  expect_says(reference_as_markdown(*defaults.document),
              {"## Time/ordered", "## Boundary NAMES", "| Diffusion | `1` |", "\\|A grad u\\|"});
}

TEST(InputListing, TheProblemAsUnderstoodReadsBackAsItself) {
  const Reading program(
      "set Constants = k = 2",
      {"Equation/Diffusion=1 + k×u", "Equation/Initial value=1/3", "Boundary a b, c/Type=Neumann"});
  const std::string text = values_as_prm(*program.document);
  expect_says(text, {"set Diffusion = 1 + k*u", "set Type = neumann", "# Value = 0 (default)"});
  EXPECT_THAT(text, testing::Not(testing::AnyOf(HasSubstr("NAMES"), HasSubstr("Order"))));
  const Reading again(text);
  EXPECT_EQ(again.start, 1.0 / 3);
  EXPECT_EQ(values_as_prm(*again.document), text);
}

} // namespace
} // namespace saltus
