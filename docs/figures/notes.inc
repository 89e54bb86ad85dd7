.. Written by benchmarks/notes.py.

.. csv-table:: Notes on anova(), means and contrasts, in 200 data sets
   :header-rows: 1

   analysis,usual notes in a table,data sets with more than one,with a false alarm
   "time course, 6+6 x 5",0,0.0%,1.0%
   four arms of 5 x 4,0,0.0%,0.0%
   "8+5 x 5, with gaps",0,0.0%,0.5%
   "one group, 4 x 7",0,0.0%,1.0%
   "before and after, 8",0,0.0%,0.5%
   "one value each, 5+5+5",0,0.0%,0.0%
   "crossover, 9 x 3",0,0.0%,0.0%
   20 cells from 4+4,1,0.0%,0.0%
   "lines, 6+6 x 6",1,0.0%,0.0%
   "trial, 40+40 x 4",0,0.0%,0.0%
