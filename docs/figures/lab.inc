.. Written by benchmarks/lab.py.

.. csv-table:: The time of fit() with summary(), in OLS fits
   :header-rows: 1

   values lost,studies,median,nine in ten,worst,"worst, in seconds"
   none,49,6.0,16,36,0.8
   gaps,45,14.2,33,61,1.1
   culling,52,6.2,22,59,0.7
   gaps and culling,54,13.8,36,60,0.8
   all,200,9.7,28,61,1.1
