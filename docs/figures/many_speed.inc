.. Written by benchmarks/many.py.

.. csv-table:: Three terms, for 12 subjects at 6 times
   :header-rows: 1

   task,seconds,in OLS fits
   "20,000 outcomes",0.54,120
   "The same, by limma 3.54.1",13,"2,900"
   One outcome with gaps of its own,0.0074,1.7
