"""Keeping the trail and the table of literals small."""

import cython

from fzn_pyprop.kernel.atoms import BY_ALL_DECISIONS, DIFFERENT, EQUAL, Reason
from fzn_pyprop.kernel.domains.interiors import AT_ROOT, PRESENT
from fzn_pyprop.kernel.domains.store import FIXING, Store
from fzn_pyprop.native import Ptr, i32, u8


@cython.cfunc
def commit_root(s: Store) -> None:
    """Forget the root's events, once every trigger has seen them: nothing at the root needs a reason."""
    for event in s.trail.each():
        if event.kind <= FIXING:
            s.root_bounds[event.var] = s.bounds[event.var]
            s.sides[event.var].last_event = AT_ROOT
        elif event.kind == DIFFERENT:
            s.interiors.cell(event.var, event.value).removed_at = AT_ROOT
    for literal in s.literals.trail.each():
        s.literals.positions[literal >> 1] = AT_ROOT
    s.trail.clear()
    s.literals.trail.clear()
    s.notes.clear()
    s.head = 0
    s.literals.head = 0


@cython.cfunc
def squash_level(s: Store) -> None:
    """Keep one event for each bound of the present level, with the decisions as its reason.

    A cycle such as `x < y < x` over wide domains moves bounds without end, and must not fill the memory meanwhile.
    """
    start: i32 = s.levels[s.level - 1].events + 1 if s.level else 0
    for position in range(start, s.trail.size):
        later = s.trail.at(position)
        if later.kind <= FIXING and later.previous >= start:
            later.old = s.trail[later.previous].old
            later.previous = s.trail[later.previous].previous
    kept = start
    head: i32 = -1
    for position in range(start, s.trail.size):
        if position == s.head:
            head = kept
        event = s.trail[position]
        event.reason = Reason(BY_ALL_DECISIONS, 0)
        if event.kind == EQUAL:
            continue
        if event.kind == DIFFERENT:
            s.interiors.cell(event.var, event.value).removed_at = kept
        elif s.sides[event.var].last_event == position:
            s.sides[event.var].last_event = kept
        else:
            continue
        s.trail[kept] = event
        kept += 1
    s.trail.size = kept
    s.head = kept if head < 0 else head
    for index in range(s.levels[s.level - 1].literals if s.level else 0, s.literals.trail.size):
        literal = s.literals.trail[index]
        if s.literals.positions[literal >> 1] >= start:
            s.literals.positions[literal >> 1] = s.position(s.literals.atoms[literal])


@cython.cfunc
def recycle_literals(s: Store, in_use: Ptr[u8]) -> None:
    """Drop those of bounds, and of the values of wide variables, that nothing mentions.

    Events then stop crossing them, and a long search does not keep something for every value that it has met.
    """
    for index in range(s.details.size):
        variable = s.details.at(index)
        kept: i32 = 0
        for threshold in variable.thresholds.each():
            if not _recycle(s, in_use, threshold.literal):
                variable.thresholds[kept] = threshold
                kept += 1
        variable.thresholds.size = kept
    for index in range(s.interiors.sparse.size):
        lists = s.interiors.sparse.at(index)
        kept = 0
        for mark in lists.marks.each():
            if mark.cell.removed_at != PRESENT or (mark.cell.literal and not _recycle(s, in_use, mark.cell.literal)):
                lists.marks[kept] = mark
                kept += 1
        lists.marks.size = kept


@cython.cfunc
def _recycle(s: Store, in_use: Ptr[u8], literal: i32) -> bool:
    """If it is open, and nothing mentions it."""
    watched = s.literals.watches[literal].size or s.literals.watches[literal ^ 1].size
    if watched or in_use[literal >> 1] or s.literals.pinned[literal >> 1] or not s.is_open(literal):
        return False
    s.literals.recycle(literal)
    return True
