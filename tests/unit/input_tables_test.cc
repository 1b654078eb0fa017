#include <saltus/base/error.h>
#include <saltus/expression/antiderivative.h>
#include <saltus/expression/program.h>
#include <saltus/input/tables.h>

#include <gtest/gtest.h>
#include <saltus/expression/equivalence.h>

#include <random>

namespace saltus::test {
namespace {

Expression call(const std::string &text, std::shared_ptr<const Table> table) {
  return parse_expression(text, {variables_named("x t u", 3), {}, {{"k", std::move(table)}}});
}

std::string refusal(const std::string &bytes, const TableLayout &layout = {}) {
  try {
    parse_table(bytes, "k.csv", layout);
  } catch (const InputError &error) {
    return error.what();
  }
  return "accepted";
}

const std::string clean = "T,k\n-5,1.5\n40,2500.5\n100,0.5\n";

std::string in_utf16(const std::string &text) {
  std::string bytes = "\xFF\xFE";
  for (const char c : text)
    bytes += std::string{c, '\0'};
  return bytes;
}

// An escape ends its literal.
// NOLINTBEGIN(bugprone-suspicious-missing-comma)
TEST(Tables, FilesAsTheyAreSavedGiveTheCleanTable) {
  const std::uint32_t expected = parse_table(clean, "")->checksum();
  for (const std::string &bytes : std::vector<std::string>{
           "\xEF\xBB\xBFT,k\r\n-5,1.5\r\n40,2500.5\r\n100,0.5",
           "T [\xB0"
           "C];k [W/mK]\r-5;1,5\r40;2.500,5\r100;0,5\r",
           in_utf16("T\tk\r\n-5\t1,5\r\n40\t2500,5\r\n100\t0,5\r\n"),
           "sep=;\nT;k;\n\xE2\x88\x92"
           "5;1,5;\n;;\n40;2 500,5;\n100;5E-1;\n",
           "\"T\",\"k\"\n\"-5\",\"1,5\"\n\"40\",\"2500,5\"\n\"100\",\"0,5\"\n",
           "T,k\n-5,1.5\n40,\"2,500.5\"\n100,.5\n",
           "Sample 7\nMeasured in 2024, 3 runs\n\nT (K), k (W/m K)\n100, 0.5\n40, 2500.5\n-5, "
           "+1.5\n\nEnd\n",
           "% T [K]  k [W/mK]\n  -5   1.5D0\n 40\t2500.5 # peak\n# a remark, 1, 2\n100  0.5\n",
           "T k\n-5 1,5\n40 2500,5\n100 0,5\n",
           "logger,CR1000,1\nT,k\nK,W/mK\n40,2500.5\n-5,1.5\n40,2500.5\n100,0.5\n",
           "T|k\n-5|1.5\n40|2500.5\n100|0.5\n"}) {
    EXPECT_EQ(parse_table(bytes, "")->checksum(), expected) << bytes;
    EXPECT_EQ(parse_table(bytes, "", {{"T"}, "k"})->checksum(), expected) << bytes;
  }
  for (const char *bytes :
       {"date,k,note,T\n2024-01-01 00:00,1.5,\"a, b\",-5\n2024-01-01 01:00,2500.5,,40\n"
        "2024-01-01 02:00,0.5,c,100\n",
        "date;k;note;T\n1.1.2024 00:00;1,5;a, b;-5\n1.1.2024 01:00;2500,5;;40\n"
        "1.1.2024 02:00;0,5;c;100\n"})
    EXPECT_EQ(parse_table(bytes, "", {{"t"}, "2"})->checksum(), expected) << bytes;
}
// NOLINTEND(bugprone-suspicious-missing-comma)

TEST(Tables, WhatIsAmbiguousIsRefusedWithItsLine) {
  for (const auto &[bytes, message] : std::vector<std::pair<std::string, std::string>>{
           {"T,k\n0,1\n40,\n100,2\n", "k.csv:3: column 2 is empty"},
           {"T,k\n0,\n40,1\n100,2\n", "k.csv:2: column 2 is empty"},
           {"T,k\nO,1\n40,1\n100,2\n", "k.csv:2: column 1 holds 'O'"},
           {"T,k\n0,1\n40,NaN\n100,2\n", "k.csv:3: column 2 holds 'NaN'"},
           {"T,k\n0,1\n#N/A,3\n100,2\n200,2\n", "k.csv:3: column 1 holds '#N/A'"},
           {"T,k\n0,1\nT,k\n100,2\n200,2\n", "k.csv:3:"},
           {"T,k\n0,1\n100,2\nmean,1.5\n", "k.csv:4: column 1 holds 'mean'"},
           {"T,k\n0,1,5\n40,2,5\n", "k.csv:2: the rows have 3 columns under 2 headings"},
           {"T,k\n0,1\n40,2,5\n100,2\n", "k.csv:3: has 3 columns"},
           {"T;k\n0;1,5\n1.000;2,5\n", "k.csv:3: '1.000' may have decimals or thousands"},
           {"T,k\n0,1\n\"1,000\",2\n", "k.csv:3: '1,000' may have decimals or thousands"},
           {"0,1\n40,2\n40,3\n", "k.csv:3: gives another value for the argument of line 2"},
           {"0,0,1\n0,1,2\n1,0,3\n", "no row is at (1, 1)"},
           {"date,T\n2024-01-01,3\n2024-01-02,4\n", "k.csv:2: column 1 holds '2024-01-01'"},
           {"1\n2\n", "no row of two or more columns"},
           {std::string("PK\3\4\0\0\1", 7), "not plain text"}})
    EXPECT_NE(refusal(bytes).find(message), std::string::npos) << bytes << refusal(bytes);
  EXPECT_NE(refusal(clean, {{"time"}}).find("Its headings are: T, k"), std::string::npos);
}

TEST(Tables, DamagedFilesGiveATableOrAMessage) {
  std::mt19937 random(5);
  const std::string alphabet = ",;\t \"#\n\r.-e019[\xFF";
  int accepted = 0;
  for (int count = 0; count < 5000; ++count) {
    std::string bytes = clean;
    for (int edit = 0; edit <= count % 6; ++edit)
      bytes.replace(random() % (bytes.size() + 1), random() % 3, random() % 3,
                    alphabet[random() % alphabet.size()]);
    const std::string message = refusal(bytes);
    accepted += message == "accepted" ? 1 : 0;
    EXPECT_TRUE(message == "accepted" || message.starts_with("k.csv")) << bytes << message;
  }
  EXPECT_GT(accepted, 100);
}

TEST(Tables, AreExactForMultilinearFunctionsWithTheirDerivatives) {
  const Expression exact =
      parse_expression("(1 + x)*(2 - y)*(3 + 2*z) + x", {variables_named("x", 3)});
  std::string text;
  for (const double y : {2.0, -1.0, 0.5})
    for (const double x : {0.0, 1.0, 0.25, 3.0})
      for (const double z : {1.0, 0.0})
        text += concat(x, ",", y, ",", z, ",", evaluate(exact, {x, y, z}), "\n");
  Expression table = call("k(x, y, z)", parse_table(text, ""));
  Expression formula = exact;
  for (const Variable by : {Variable::y, Variable::x, Variable::z, Variable::x, Variable::x}) {
    EXPECT_NEAR(evaluate(table, {0.7, 1.1, 0.3}), evaluate(formula, {0.7, 1.1, 0.3}), 1e-13);
    table = table.derivative(by);
    formula = formula.derivative(by);
  }
}

TEST(Tables, HoldRepeatOrEndOutside) {
  const auto at = [](double t, Interpolation interpolation, Outside outside) {
    return evaluate(
        call("k(t)", parse_table("1,10\n2,30\n5,0\n", "", {{}, "", interpolation, outside})), {},
        t);
  };
  EXPECT_EQ(at(-3, Interpolation::linear, Outside::hold), 10);
  EXPECT_EQ(at(9, Interpolation::linear, Outside::hold), 0);
  EXPECT_EQ(at(1.99, Interpolation::step, Outside::hold), 10);
  EXPECT_EQ(at(2, Interpolation::step, Outside::hold), 30);
  EXPECT_EQ(at(1.5 - 12, Interpolation::linear, Outside::periodic), 20);
  EXPECT_EQ(at(5, Interpolation::linear, Outside::error), 0);
  EXPECT_TRUE(std::isnan(at(5.001, Interpolation::linear, Outside::error)));
}

TEST(Tables, BoundsHoldAllValuesAndSlopes) {
  std::mt19937 random(3);
  std::uniform_real_distribution<double> unit(0, 1);
  for (int kind = 0; kind < 8; ++kind) {
    std::string text;
    const bool grid = kind >= 4;
    for (int i = 0; i < 150; ++i)
      for (int j = 0; j < (grid ? 7 : 1); ++j)
        text += concat(i * i / 150.0, ",", grid ? concat(j * 20, ",") : "", unit(random), "\n");
    const Expression table = call(
        grid ? "k(x, y)" : "k(x)",
        parse_table(
            text, "",
            {{}, "", static_cast<Interpolation>(kind % 2), static_cast<Outside>(kind / 2 % 2)}));
    for (const Expression &function : {table, table.derivative(Variable::x)})
      for (int count = 0; count < 100; ++count) {
        ArgumentBox box;
        for (const Variable side : {Variable::x, Variable::y}) {
          const double low = 400 * unit(random) - 120;
          box[side] = {low, low + 300 * std::pow(unit(random), 4)};
        }
        const Interval bounds = Enclosure({function}).over(box);
        for (int sample = 0; sample < 10; ++sample) {
          const double value = evaluate(
              function, {std::lerp(box[Variable::x].low, box[Variable::x].high, unit(random)),
                         std::lerp(box[Variable::y].low, box[Variable::y].high, unit(random)), 0});
          ASSERT_LE(std::abs(value - bounds.middle()), bounds.width() / 2 + 1e-9) << kind;
        }
      }
  }
}

TEST(Tables, ANarrowPeakIsIntegrated) {
  const Expression law =
      call("2*k(u - 273)", parse_table("-50,1\n0.1,1\n0.11,1001\n0.12,1\n50,1\n", ""));
  const Expression integral = antiderivative(law, {250, 300});
  const auto at = [&](double u) { return *integral.substitute({{Variable::u, u}}).constant(); };
  EXPECT_NEAR(at(300) - at(250), 2 * (50 + 10), 1e-7);
}

TEST(Tables, AreNotEquivalentToTheirDerivatives) {
  const Expression k = call("k(u)", parse_table(clean, "k.csv", {}));
  EXPECT_TRUE(are_equivalent(k + 1, 1 + k));
  EXPECT_FALSE(are_equivalent(k, k.derivative(Variable::u)));
}

} // namespace
} // namespace saltus::test
