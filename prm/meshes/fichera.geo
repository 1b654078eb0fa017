// The cube from -1 to 1, less its first octant. gmsh -3 fichera.geo
SetFactory("OpenCASCADE");
Box(1) = {-1, -1, -1, 2, 2, 2};
Box(2) = {0, 0, 0, 1, 1, 1};
BooleanDifference(3) = {Volume{1}; Delete;}{Volume{2}; Delete;};
Physical Volume("body") = {3};
Mesh.CharacteristicLengthMin = 2;
