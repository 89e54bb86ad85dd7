.. Written by benchmarks/many.py.

.. csv-table:: Three terms, for 12 subjects at 6 times
   :header-rows: 1

   task,seconds,in OLS fits
   "20,000 outcomes",1.0,150
   "The same, by limma 3.54.1",20,"3,100"
   One outcome with gaps of its own,0.024,3.7
