% Which parcels to load on a van, for the highest fee.
array[int] of int: weight = [4, 4, 6, 7, 9, 12];
array[int] of int: fee = [5, 7, 9, 8, 14, 17];
array[index_set(weight)] of var 0..1: load;

constraint :: "capacity" sum(p in index_set(weight))(weight[p] * load[p]) <= 20;

solve :: int_search(load, input_order, indomain_max) maximize sum(p in index_set(weight))(fee[p] * load[p]);
