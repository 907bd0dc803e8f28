"""Time `explain` on rosters with thousands of constraint instances, and on proofs that learning alone cannot make."""

import sys
from time import perf_counter

import fzn_pyprop

_MOST_SECONDS = 30
_ROSTER = """
enum Shift = {Early, Late, Night, Off};
int: nurses = 40; int: days = 56; int: away; int: nights; int: excused;
array [Shift] of int: demand = [10, 9, 6, 0];
array [1..nurses, 1..days] of var Shift: x;
constraint forall(d in 1..days, s in Shift)(sum(n in 1..nurses)(x[n, d] = s) >= demand[s]);
constraint forall(n in 1..nurses, d in 2..days)(x[n, d - 1] = Night -> x[n, d] in {Night, Off});
constraint forall(n in 1..nurses, d in 2..days)(x[n, d - 1] = Late -> x[n, d] != Early);
constraint forall(n in 1..nurses, d in 1..days - 6)(exists(k in 0..6)(x[n, d + k] = Off));
constraint forall(n in 1..nurses, d in 1..days where (7 * n + 3 * d) mod 23 = 0 \\/ (d = 17 /\\ n <= away))(
  x[n, d] = Off);
constraint forall(n in 1..excused)(x[n, 30] != Night);
constraint forall(n in 1..nurses)(sum(d in 1..days)(x[n, d] = Night) <= nights);
"""
_PIGEONS = """
int: n; array [1..n + 1, 1..n] of var bool: sits;
constraint forall(pigeon in 1..n + 1)(exists(sits[pigeon, ..]));
constraint forall(hole in 1..n)(sum(sits[.., hole]) <= 1);
"""
_CASES = {
    "roster, too few for one night": (_ROSTER, {"away": 0, "nights": 14, "excused": 35}),
    "roster, too few for one day's shifts": (_ROSTER, {"away": 17, "nights": 14, "excused": 0}),
    "roster, too few nights in all": (_ROSTER, {"away": 0, "nights": 8, "excused": 0}),
    "21 pigeons in 20 holes": (_PIGEONS, {"n": 20}),
}


def main() -> int:
    missed = False
    for name, (model, data) in _CASES.items():
        started = perf_counter()
        found = fzn_pyprop.explain(model, data, time_limit=_MOST_SECONDS)
        seconds, dropped = perf_counter() - started, len(found.drop or ())
        print(f"{name:40} conflict {len(found.conflict):4}  drop {dropped:2}  {seconds:5.1f} s", flush=True)
        missed |= not (found.minimal and found.smallest)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
