"""`pyprop regress`: run cases under several solvers, keep the results, and judge them."""
