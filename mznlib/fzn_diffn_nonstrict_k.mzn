include "fzn_diffn_nonstrict.mzn";

predicate fzn_diffn_nonstrict_k(array [int, int] of var int: corner, array [int, int] of var int: size) =
  let {
    set of int: boxes = index_set_1of2(corner);
    set of int: axes = index_set_2of2(corner);
  } in if card(axes) = 2 then
    fzn_diffn_nonstrict(
      [corner[a, min(axes)] | a in boxes], [corner[a, max(axes)] | a in boxes],
      [size[a, min(axes)] | a in boxes], [size[a, max(axes)] | a in boxes]
    )
  else
    forall (a, b in boxes where a < b) (
      exists (axis in axes) (
        size[a, axis] = 0 \/ size[b, axis] = 0 \/
        corner[a, axis] + size[a, axis] <= corner[b, axis] \/ corner[b, axis] + size[b, axis] <= corner[a, axis]
      )
    )
  endif;
