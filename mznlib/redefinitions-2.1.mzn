predicate float_in(var float: x, float: a, float: b);
predicate float_dom(var float: x, array [int] of float: as);
predicate float_dom_reif(var float: x, array [int] of float: as, var bool: r);
