% How many kilograms of each dough to make, if heating an oven for it has a fixed cost.
enum Dough = {Rye, Wheat, Spelt};
array [Dough] of float: margin = [1.35, 0.9, 1.75];
array [Dough] of float: flour = [0.68, 0.62, 0.71];
array [Dough] of float: hours = [0.045, 0.02, 0.06];

array [Dough] of var 0.0..400.0: kilograms;
array [Dough] of var bool: heated;

constraint forall (d in Dough) (not heated[d] -> kilograms[d] = 0.0);
constraint sum (d in Dough) (flour[d] * kilograms[d]) <= 350.0;
constraint sum (d in Dough) (hours[d] * kilograms[d]) <= 16.0;

var float: profit = sum (d in Dough) (margin[d] * kilograms[d] - 24.5 * heated[d]);
solve maximize profit;
