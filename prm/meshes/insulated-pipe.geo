// Makes insulated-pipe.msh: gmsh -2 -order 2 insulated-pipe.geo
SetFactory("OpenCASCADE");
Circle(1) = {0, 0, 0, 1};
Circle(2) = {0, 0, 0, 1.2};
Circle(3) = {0, 0, 0, 2};
Curve Loop(1) = {1};
Curve Loop(2) = {2};
Curve Loop(3) = {3};
Plane Surface(1) = {2, 1};
Plane Surface(2) = {3, 2};
Physical Curve("inside") = {1};
Physical Curve("outside") = {3};
Physical Surface("steel") = {1};
Physical Surface("mineral wool") = {2};
Mesh.CharacteristicLengthMin = 0.4;
Mesh.CharacteristicLengthMax = 0.4;
