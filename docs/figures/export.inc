.. Written by benchmarks/export.py.

From the formula to a Word file of 30 arms, with its figure, takes as long as 58 OLS fits.
