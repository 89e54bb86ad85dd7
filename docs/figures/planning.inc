.. Written by benchmarks/planning.py.

.. csv-table:: The time of sample_size
   :header-rows: 1

   study,n,seconds,OLS fits
   5 times,9,0.21,38
   8 times,11,0.60,100
   "5 times, a dropout in each arm",10,4.7,830
   "5 times, culled",11,19,"3,300"
   "8 times, culled",13,50,"7,700"
