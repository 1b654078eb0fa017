# The problem that the files of this folder share: nonlinear, on a graded mesh, with three kinds of
# boundary. Run them with `saltus converge`.

subsection Mesh
  set Subdivisions      = 4
  set Refine where      = x + y < 0.2
  set Local refinements = 1
end

subsection Equation
  set Diffusion      = 1 + u^2/4
  set Exact solution = exp(x/2) * sin(2*x + 3*y)
end

subsection Boundary right
  set Type = neumann
end

subsection Boundary top
  set Type        = robin
  set Coefficient = 2
end

subsection Convergence
  set Levels = 3
end
