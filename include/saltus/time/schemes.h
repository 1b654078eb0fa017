#pragma once

#include <saltus/time/time_stepper.h>

#include <complex>

/// Building blocks for time steppers.
namespace saltus {

/// Extrapolates to the step's end by the polynomial through the newest `levels` past solutions, or
/// as many as there are.
Vector predict(const Step &step, unsigned levels);

/// Solves with  u_t = a u + z  from the first guess `u`, and keeps that u_t.
StepResult solve_stage(System &system, double t, double a, Vector z, Vector u);

/// One step of the backward differentiation formula for the actual step sizes. It needs `order`
/// past levels, and one more for an estimate.
StepResult bdf_step(System &system, const Step &step, unsigned order);

/// The factor by which each step of BDF, of order 1 to 6, may exceed the one before without losing
/// stability.
double bdf_growth_limit(unsigned order);

/// Backward Euler with 1, 2, ... `order` substeps, extrapolated: a one-step scheme of any order
/// that damps stiff components. It has an estimate from order 2 on.
StepResult extrapolated_step(System &system, const Step &step, unsigned order);

/// A step of the given order whatever the past: BDF where that is long and even enough, and
/// otherwise extrapolation, or at the start the ramp if the user asked for it.
StepResult robust_step(System &system, const Step &step, unsigned order);

/// The roots of the polynomial with these coefficients, lowest first, as the eigenvalues of its
/// companion matrix.
std::vector<std::complex<double>> polynomial_roots(std::vector<double> coefficients);

} // namespace saltus
