include "fzn_diffn_nonstrict.mzn";
include "fzn_geost_nonoverlap_k.mzn";

% In the plane, an object is as many rectangles as its largest shape has, of which the spare ones have no size.
% That needs shapes whose own rectangles have an area and do not overlap.
predicate fzn_geost(
  int: k, array [int, int] of int: rect_size, array [int, int] of int: rect_offset, array [int] of set of int: shape,
  array [int, int] of var int: xs, array [int] of var int: kind
) =
  let {
    set of int: objects = index_set(kind);
    bool: is_bounded = assert(forall (o in objects) (has_bounds(kind[o])), "geost: each `kind' needs bounds");
  } in if k = 2 /\ forall (o in objects) (dom(kind[o]) subset index_set(shape)) /\
    forall (rects in shape, a in rects) (
      rect_size[a, 1] > 0 /\ rect_size[a, 2] > 0 /\
      forall (b in rects where b < a) (
        exists (axis in 1..2) (
          rect_offset[a, axis] - rect_offset[b, axis] >= rect_size[b, axis] \/
          rect_offset[b, axis] - rect_offset[a, axis] >= rect_size[a, axis]
        )
      )
    )
  then
    let {
      array [int] of int: most = array1d(objects, [max (s in dom(kind[o])) (card(shape[s])) | o in objects]);
    } in fzn_diffn_nonstrict(
      [xs[o, 1] + pyprop_of_shape(rect_offset, 1, shape, n, kind[o]) | o in objects, n in 1..most[o]],
      [xs[o, 2] + pyprop_of_shape(rect_offset, 2, shape, n, kind[o]) | o in objects, n in 1..most[o]],
      [pyprop_of_shape(rect_size, 1, shape, n, kind[o]) | o in objects, n in 1..most[o]],
      [pyprop_of_shape(rect_size, 2, shape, n, kind[o]) | o in objects, n in 1..most[o]]
    )
  else
    forall (o, p in objects where o < p, s in dom(kind[o]), t in dom(kind[p])) (
      kind[o] != s \/ kind[p] != t \/
      forall (a in shape[s], b in shape[t]) (
        fzn_geost_nonoverlap_k(
          [xs[o, axis] + rect_offset[a, axis] | axis in 1..k], [rect_size[a, axis] | axis in 1..k],
          [xs[p, axis] + rect_offset[b, axis] | axis in 1..k], [rect_size[b, axis] | axis in 1..k]
        )
      )
    )
  endif;

% The entry for the nth rectangle of the chosen shape, or 0 if that has fewer.
function var int: pyprop_of_shape(
  array [int, int] of int: entries, int: axis, array [int] of set of int: shape, int: n, var int: kind
) =
  array1d(
    lb(kind)..ub(kind),
    [if n <= card(shape[s]) then entries[[a | a in shape[s]][n], axis] else 0 endif | s in lb(kind)..ub(kind)]
  )[kind];
