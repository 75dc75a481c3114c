"""The 3-D grid, the 7-point operator and the multigrid, shared by wind and air."""
