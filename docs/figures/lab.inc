.. Written by benchmarks/lab.py.

.. csv-table:: The time of fit() with summary(), in OLS fits
   :header-rows: 1

   values lost,studies,median,nine in ten,worst,"worst, in seconds"
   none,49,3.4,8,17,0.4
   gaps,45,11.9,23,41,1.2
   culling,52,9.0,14,20,0.4
   gaps and culling,54,12.6,24,114,1.1
   all,200,9.2,19,114,1.2
