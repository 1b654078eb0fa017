#include "input_support.h"

#include <saltus/base/failure.h>

#include <deal.II/base/exceptions.h>

namespace saltus::test {
namespace {

TEST(Failure, OnlyBadInputHasStatusTwo) {
  EXPECT_EQ(describe_failure(std::make_exception_ptr(InputError("typo"))).status, 2);
  EXPECT_EQ(describe_failure(std::make_exception_ptr(SolverFailure("stalled"))).status, 1);
  expect_says(describe_failure(std::make_exception_ptr(std::bad_alloc())).message, {"memory"});
  expect_says(describe_failure(std::make_exception_ptr(-7)).message, {"-7"});
}

TEST(Failure, DealIIExceptionsFitOneLine) {
  std::string message;
  try {
    AssertThrow(false, dealii::ExcMessage("The matrix\nis singular."));
  } catch (...) {
    message = describe_failure(std::current_exception()).message;
  }
  expect_says(message, {"The matrix is singular.", "base_failure_test.cc"});
  EXPECT_EQ(message.find('\n'), std::string::npos);
}

} // namespace
} // namespace saltus::test
