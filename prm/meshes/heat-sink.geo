// A base of 53 x 50 x 5 mm with six fins, 3 mm thick and 40 mm high: gmsh -3 heat-sink.geo
Point(1) = {0, 0, 0};
edge[] = Extrude {0, 0.05, 0} {Point{1}; Layers{2};};
line = edge[1];
For strip In {0 : 10}
  floor[] = Extrude {strip % 2 == 0 ? 0.003 : 0.007, 0, 0} {Line{line}; Layers{1}; Recombine;};
  line = floor[0];
  base[] = Extrude {0, 0, 0.005} {Surface{floor[1]}; Layers{1}; Recombine;};
  If (strip % 2 == 0)
    Extrude {0, 0, 0.04} {Surface{base[0]}; Layers{2}; Recombine;}
  EndIf
EndFor
Physical Volume("aluminium") = {Volume{:}};
