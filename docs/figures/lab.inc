.. Written by benchmarks/lab.py.

.. csv-table:: The time of fit() with summary(), in OLS fits
   :header-rows: 1

   values lost,studies,median,nine in ten,worst,"worst, in seconds"
   none,49,4.9,17,30,3.0
   gaps,45,13.0,33,56,3.4
   culling,52,5.9,19,53,3.1
   gaps and culling,54,14.5,31,59,3.0
   all,200,9.3,28,59,3.4
