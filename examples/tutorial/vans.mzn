% Load parcels on identical vans, so that the heaviest van is as light as can be.
enum Parcel;
int: vans;
int: limit;
array [Parcel] of int: weight;
array [int] of set of Parcel: apart;

array [Parcel] of var 1..vans: van;
array [1..vans] of var int: load = [sum(p in Parcel)(weight[p] * (van[p] = v)) | v in 1..vans];

constraint :: "limit" forall(v in 1..vans)(load[v] <= limit);
constraint :: "apart" forall(group in apart, p, q in group where p < q)(van[p] != van[q]);

solve minimize max(load);
