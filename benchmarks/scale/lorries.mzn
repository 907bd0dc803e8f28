% Parcels in lorries whose loads are variables.
include "globals.mzn";
include "noise.mzn";
array [1..n] of var 1..n div 6: lorry;
array [1..n div 6] of var 0..100: load;
constraint bin_packing_load(load, lorry, [noise(i, 2, 20) | i in 1..n]);
solve satisfy;
