include "fzn_diffn_nonstrict.mzn";

predicate fzn_diffn_nonstrict_k(array [int, int] of var int: box_posn, array [int, int] of var int: box_size) =
  let {
    set of int: boxes = index_set_1of2(box_posn);
    set of int: axes = index_set_2of2(box_posn);
  } in if card(axes) = 2 then
    fzn_diffn_nonstrict(
      [box_posn[a, min(axes)] | a in boxes], [box_posn[a, max(axes)] | a in boxes],
      [box_size[a, min(axes)] | a in boxes], [box_size[a, max(axes)] | a in boxes]
    )
  else
    forall (a, b in boxes where a < b) (
      exists (axis in axes) (
        box_size[a, axis] = 0 \/ box_size[b, axis] = 0 \/
        box_posn[a, axis] + box_size[a, axis] <= box_posn[b, axis] \/
        box_posn[b, axis] + box_size[b, axis] <= box_posn[a, axis]
      )
    )
  endif;
