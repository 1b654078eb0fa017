"""Settings that the tests of the physical models share."""

# The settings that choose each form.
FORMS = {form: [f"Discretization/Form={form}"] for form in
         ("sipg", "nipg", "iipg", "baumann-oden", "multipenalty", "wopsip", "wopnip", "continuous")}
FORMS["multipenalty"].append("Discretization/multipenalty/Weights=0.1")
MULTIGRID = "Solver/Preconditioner=multigrid"
# Ranks and settings that take a problem through each dimension, shape and operator.
VARIANTS = [(1, []), (3, ["Mesh/Cell shape=simplex", MULTIGRID]),
            (2, [MULTIGRID, "Solver/Operator=assembled"]),
            (3, ["Dimension=3", "Mesh/Subdivisions=4", "Mesh/Refinements=0", MULTIGRID]),
            (1, ["Dimension=3", "Mesh/Subdivisions=4", "Mesh/Refinements=0",
                 "Mesh/Cell shape=simplex"]),
            (1, ["Dimension=1"])]
# Two slabs with the diffusions 1 and 10, held at 1 and 0. Their Interface needs a Conductance.
SLABS = ["Mesh/Subdivisions=4", "Mesh/Refinements=2", "Material good/Where=x > 0.5",
         "Material good/Diffusion=10", "Interface gap/Where=abs(x - 0.5) < 1e-9",
         "Boundary left/Value=1", "Boundary right/Value=0"]
