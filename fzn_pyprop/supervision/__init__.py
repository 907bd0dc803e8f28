"""Solving in a child process, so that no step of the search can delay a stop or take the best solution with it.

The supervisor holds the deadline and everything that the child has reported. It runs no search and no compiled code.
"""
